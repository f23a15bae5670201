%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/b_spline-1.0.0"
title: A tensor product of B-splines for each output
description: >-
  coefficients[k, i, j, ...] multiplies B-spline i of the first input, j of the second and so on in
  output k. An axis with n coefficients has n + degree + 1 knots. outside says what lies beyond
  knots[degree] and knots[n].
type: object
properties:
  name: {type: string}
  coefficients: {$ref: "definitions-1.0.0#/definitions/numbers"}
  knots: {type: array, items: {$ref: "definitions-1.0.0#/definitions/numbers"}}
  degree: {type: array, items: {type: integer, minimum: 0}}
  outside: {anyOf: [{enum: [nan, edge, extrapolate]}, {type: number}]}
required: [coefficients, knots, degree, outside]
additionalProperties: false
...
