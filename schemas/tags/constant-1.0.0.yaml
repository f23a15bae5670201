%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/constant-1.0.0"
title: The same values for any inputs
description: >-
  There is one output for each of values.
type: object
properties:
  name: {type: string}
  values: {$ref: "definitions-1.0.0#/definitions/numbers"}
  n_inputs: {type: integer, minimum: 1}
required: [values, n_inputs]
additionalProperties: false
...
