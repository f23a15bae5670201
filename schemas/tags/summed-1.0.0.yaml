%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/summed-1.0.0"
title: Corrections that are evaluated at one point and added up
description: >-
  Gives x plus the sum, over the terms, of term(x) - x.
type: object
properties:
  name: {type: string}
  terms:
    description: Each takes and gives the same number of axes.
    type: array
    items: {$ref: "definitions-1.0.0#/definitions/transform"}
    minItems: 1
required: [terms]
additionalProperties: false
...
