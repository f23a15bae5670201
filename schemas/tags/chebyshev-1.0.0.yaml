%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/chebyshev-1.0.0"
title: A Chebyshev series for each output
description: >-
  coefficients[k, i, j, ...] multiplies T_i(x) * T_j(y) * ... in output k. Each input is first
  scaled so that the two ends of its domain become -1 and 1.
type: object
properties:
  name: {type: string}
  coefficients: {$ref: "definitions-1.0.0#/definitions/numbers"}
  domains: {type: array, items: {type: array, items: {type: number}, minItems: 2, maxItems: 2}}
required: [coefficients, domains]
additionalProperties: false
...
