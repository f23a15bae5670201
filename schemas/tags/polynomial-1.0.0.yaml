%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/polynomial-1.0.0"
title: One polynomial for each output
description: >-
  It has an input for each dimension of the coefficients but the first.
type: object
properties:
  name: {type: string}
  coefficients:
    description: >-
      [k, i, j, ...] multiplies x**i * y**j * ... in output k, where x, y... are the inputs in
      order.
    $ref: "definitions-1.0.0#/definitions/numbers"
required: [coefficients]
additionalProperties: false
...
