%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/remap-1.0.0"
title: Reorders, drops or duplicates axes
description: >-
  Each output is the input whose 0-based index is in axes.
type: object
properties:
  name: {type: string}
  axes: {$ref: "definitions-1.0.0#/definitions/axes"}
  n_inputs: {type: integer, minimum: 1}
required: [axes, n_inputs]
additionalProperties: false
...
