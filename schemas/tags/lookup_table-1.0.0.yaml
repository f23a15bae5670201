%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/lookup_table-1.0.0"
title: Interpolation in a table for each output
description: >-
  Node i of an axis is at nodes[axis][i], or without those at origin[axis] + step[axis] * i. The
  inverse lies within the table, unless that extrapolates.
type: object
properties:
  name: {type: string}
  values:
    description: >-
      [k, i, j, ...] is output k at node i of the first input, node j of the second, and so on. A
      NaN spoils the points that give it any weight.
    $ref: "definitions-1.0.0#/definitions/numbers"
  nodes:
    description: For each input, positions that only rise or only fall.
    type: array
    items: {$ref: "definitions-1.0.0#/definitions/numbers"}
  origin:
    description: For each input, the position of node 0. If it is absent, 0.
    type: array
    items: {type: number}
  step:
    description: For each input, the distance from a node to the next. If it is absent, 1.
    type: array
    items: {type: number}
  method:
    description: >-
      Along each axis in turn. With nearest, the smaller coordinate wins a tie. cubic is Hermite's,
      with the slope at each node of the parabola through the nearest three, and is linear on an
      axis of two nodes.
    enum: [nearest, linear, cubic]
  outside:
    description: >-
      What lies beyond the outermost nodes: NaN, the value at the nearest point of the edge, a
      straight line with the slope at the edge, or this number.
    anyOf: [{enum: [nan, edge, extrapolate]}, {type: number}]
required: [values, method, outside]
additionalProperties: false
...
