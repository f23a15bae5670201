%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/spherical_to_cartesian-1.0.0"
title: Longitude and latitude to a unit vector
description: >-
  Angles are in degrees. In the inverse: longitude is in [0, 360) if wrap is 360, and in (-180,
  180] if it is 180.
type: object
properties:
  name: {type: string}
  wrap: {enum: [180, 360]}
required: [wrap]
additionalProperties: false
...
