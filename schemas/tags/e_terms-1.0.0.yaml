%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/e_terms-1.0.0"
title: Removes the elliptic terms of aberration
description: >-
  Takes and gives longitude and latitude in degrees, with longitudes in [0, 360). The unit vector r
  goes to the direction of r - vector + (r . vector) r.
type: object
properties:
  name: {type: string}
  vector:
    description: >-
      The terms along x, y and z, in radians. x points to longitude 0, and z to the north pole.
    $ref: "definitions-1.0.0#/definitions/numbers"
required: [vector]
additionalProperties: false
...
