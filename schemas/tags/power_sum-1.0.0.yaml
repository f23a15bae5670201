%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/power_sum-1.0.0"
title: A sum of products of any powers
description: >-
  It has one output, the sum over m of coefficients[m] times the product over j of input j to the
  power powers[m, j]. Zero to a negative or fractional power is zero.
type: object
properties:
  name: {type: string}
  coefficients:
    description: One for each term.
    $ref: "definitions-1.0.0#/definitions/numbers"
  powers:
    description: >-
      A row for each term and a column for each input. They may be negative or fractional.
    $ref: "definitions-1.0.0#/definitions/numbers"
required: [coefficients, powers]
additionalProperties: false
...
