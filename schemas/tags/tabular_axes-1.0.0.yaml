%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/tabular_axes-1.0.0"
title: Axes whose coordinates are tabulated
description: >-
  The TAB algorithm of Greisen and others (2006, A&A 446, 747), section 6. It has n inputs and n
  outputs, and interpolates linearly. It reaches half a cell beyond each end, and is NaN from there
  on.
type: object
properties:
  name: {type: string}
  coordinates:
    description: >-
      [k, i, j, ...] is output k at entry i along the first axis, j along the second, and so on.
    $ref: "definitions-1.0.0#/definitions/numbers"
  indices:
    description: >-
      For each axis, the input at each entry. It ascends or descends. A value that is repeated makes
      a jump, and itself belongs to the entry before the jump.
    type: array
    items: {$ref: "definitions-1.0.0#/definitions/numbers"}
  longitude_axis:
    description: The output, counted from 0, that is a longitude in degrees, if any is.
    type: integer
    minimum: 0
  wrap:
    description: That longitude is in [0, 360) if this is 360, and in (-180, 180] if it is 180.
    enum: [180, 360]
required: [coordinates, indices, wrap]
additionalProperties: false
...
