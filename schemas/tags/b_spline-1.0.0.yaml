%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/b_spline-1.0.0"
title: A tensor product of B-splines for each output
description: >-
  On an axis with n coefficients, the spline runs from knots[degree] to knots[n], counting from 0.
  The B-splines are those of Cox and de Boor, which sum to 1.
type: object
properties:
  name: {type: string}
  coefficients:
    description: >-
      [k, i, j, ...] multiplies B-spline i of the first input, j of the second and so on, in output
      k.
    $ref: "definitions-1.0.0#/definitions/numbers"
  knots:
    description: For each input, n + degree + 1 values in ascending order, which may repeat.
    type: array
    items: {$ref: "definitions-1.0.0#/definitions/numbers"}
  degree:
    description: That of the pieces, for each input.
    type: array
    items: {type: integer, minimum: 0}
  outside:
    description: >-
      What lies beyond the ends: NaN, the value at the nearest point of the edge, the outermost
      piece continued, or this number.
    anyOf: [{enum: [nan, edge, extrapolate]}, {type: number}]
required: [coefficients, knots, degree, outside]
additionalProperties: false
...
