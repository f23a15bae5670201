%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/cea-1.0.0"
title: Cylindrical equal-area projection
description: >-
  From the plane to native longitude and latitude, in degrees. The sine of the latitude is lam times
  y in radians. The map repeats along x, and the inverse gives the copy nearest to x = centre.
type: object
properties:
  name: {type: string}
  lam: {type: number}
  centre: {type: number}
required: [lam, centre]
additionalProperties: false
...
