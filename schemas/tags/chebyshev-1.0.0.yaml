%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/chebyshev-1.0.0"
title: A Chebyshev series for each output
description: >-
  In Chebyshev's polynomials of the first kind: 1, x, 2 x^2 - 1...
type: object
properties:
  name: {type: string}
  coefficients:
    description: >-
      [k, i, j, ...] multiplies T_i(x) * T_j(y) * ... in output k.
    $ref: "definitions-1.0.0#/definitions/numbers"
  domains:
    description: >-
      For each input, the two values that are scaled linearly to x = -1 and 1. They set no bounds.
    type: array
    items: {type: array, items: {type: number}, minItems: 2, maxItems: 2}
required: [coefficients, domains]
additionalProperties: false
...
