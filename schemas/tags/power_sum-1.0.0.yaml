%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/power_sum-1.0.0"
title: A sum of products of any powers
description: >-
  The sum over m of coefficients[m] times the product over j of input j to the power powers[m, j].
  Zero to a negative or fractional power is zero.
type: object
properties:
  name: {type: string}
  coefficients: {$ref: "definitions-1.0.0#/definitions/numbers"}
  powers: {$ref: "definitions-1.0.0#/definitions/numbers"}
required: [coefficients, powers]
additionalProperties: false
...
