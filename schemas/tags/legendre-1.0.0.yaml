%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/legendre-1.0.0"
title: A Legendre series for each output
description: >-
  In Legendre's polynomials: 1, x, (3 x^2 - 1) / 2...
type: object
properties:
  name: {type: string}
  coefficients:
    description: >-
      [k, i, j, ...] multiplies P_i(x) * P_j(y) * ... in output k.
    $ref: "definitions-1.0.0#/definitions/numbers"
  domains:
    description: >-
      For each input, the two values that are scaled linearly to x = -1 and 1. They set no bounds.
    type: array
    items: {type: array, items: {type: number}, minItems: 2, maxItems: 2}
required: [coefficients, domains]
additionalProperties: false
...
