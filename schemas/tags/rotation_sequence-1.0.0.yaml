%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/rotation_sequence-1.0.0"
title: Rotations of the axes of space, in turn
description: >-
  Takes and gives (x, y, z). The coordinate axes turn anticlockwise, as seen from the positive end
  of the one named: a turn about z gives (x cos + y sin, y cos - x sin, z), and the others follow in
  cyclic order.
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
