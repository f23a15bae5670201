%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/ray_rotation-1.0.0"
title: Rotations of the axes of a ray that goes forwards
description: >-
  As rotation_sequence, for direction cosines (x, y, z). After each turn, z is replaced by the
  positive root of 1 - x^2 - y^2.
type: object
properties:
  name: {type: string}
  angles:
    description: In degrees, in the order in which they are applied.
    $ref: "definitions-1.0.0#/definitions/numbers"
  axes:
    description: The axis of each turn, as one letter for each angle.
    type: string
    pattern: "^[xyz]+$"
required: [angles, axes]
additionalProperties: false
...
