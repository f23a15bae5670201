%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/hermite-1.0.0"
title: A Hermite series for each output
description: >-
  coefficients[k, i, j, ...] multiplies H_i(x) * H_j(y) * ... in output k. Each input is first
  scaled so that the two ends of its domain become -1 and 1. The polynomials are the physicists',
  so H_1(x) is 2x.
type: object
properties:
  name: {type: string}
  coefficients: {$ref: "definitions-1.0.0#/definitions/numbers"}
  domains: {type: array, items: {type: array, items: {type: number}, minItems: 2, maxItems: 2}}
required: [coefficients, domains]
additionalProperties: false
...
