%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/velocity_aberration-1.0.0"
title: True directions to those seen by a moving observer
description: >-
  Takes and gives longitude and latitude in degrees, by the formula of special relativity.
type: object
properties:
  name: {type: string}
  velocity:
    description: >-
      The observer's, in km/s. x points to longitude 0, y to longitude 90, and z to the north pole.
    $ref: "definitions-1.0.0#/definitions/numbers"
  wrap:
    description: Longitudes are in [0, 360) if this is 360, and in (-180, 180] if it is 180.
    enum: [180, 360]
required: [velocity, wrap]
additionalProperties: false
...
