%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/lookup_table-1.0.0"
title: Interpolation in a table for each output
description: >-
  values[k, i, j, ...] is output k at node i of the first input, node j of the second, and so on.
  nodes has their positions along each axis; without it they are at origin + step * i, by default
  0, 1, 2... cubic is Hermite's, with the slope at each node of the parabola through the nearest
  three. outside says what lies beyond the outermost nodes.
type: object
properties:
  name: {type: string}
  values: {$ref: "definitions-1.0.0#/definitions/numbers"}
  nodes: {type: array, items: {$ref: "definitions-1.0.0#/definitions/numbers"}}
  origin: {type: array, items: {type: number}}
  step: {type: array, items: {type: number}}
  method: {enum: [nearest, linear, cubic]}
  outside: {anyOf: [{enum: [nan, edge, extrapolate]}, {type: number}]}
required: [values, method, outside]
additionalProperties: false
...
