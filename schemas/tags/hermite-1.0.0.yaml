%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/hermite-1.0.0"
title: A Hermite series for each output
description: >-
  In Hermite's polynomials as physicists have them: 1, 2 x, 4 x^2 - 2...
type: object
properties:
  name: {type: string}
  coefficients:
    description: >-
      [k, i, j, ...] multiplies H_i(x) * H_j(y) * ... in output k.
    $ref: "definitions-1.0.0#/definitions/numbers"
  domains:
    description: >-
      For each input, the two values that are scaled linearly to x = -1 and 1. They set no bounds.
    type: array
    items: {type: array, items: {type: number}, minItems: 2, maxItems: 2}
required: [coefficients, domains]
additionalProperties: false
...
