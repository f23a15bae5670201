%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/velocity_aberration-1.0.0"
title: True directions to those seen by a moving observer
description: >-
  Directions are longitude and latitude in degrees, and velocity is x, y and z in km/s in the same
  frame. Longitude is in [0, 360) if wrap is 360, and in (-180, 180] if it is 180.
type: object
properties:
  name: {type: string}
  velocity: {$ref: "definitions-1.0.0#/definitions/numbers"}
  wrap: {enum: [180, 360]}
required: [velocity, wrap]
additionalProperties: false
...
