%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/wrapped-1.0.0"
title: Another package's model or WCS
description: >-
  target, and its approximate inverse backward, are under the tags of their own packages. The
  inputs are given to it in input_units, and its outputs are converted to output_units.
type: object
properties:
  name: {type: string}
  target: {type: object}
  backward: {type: object}
  n_inputs: {type: integer, minimum: 1}
  n_outputs: {type: integer, minimum: 1}
  input_units: {type: array, items: {type: [string, "null"]}}
  output_units: {type: array, items: {type: [string, "null"]}}
required: [target, n_inputs, n_outputs]
additionalProperties: false
...
