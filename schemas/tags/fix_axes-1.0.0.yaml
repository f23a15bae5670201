%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/fix_axes-1.0.0"
title: Supplies constants for some axes
description: >-
  The outputs listed in axes take the values, and the inputs fill the others in order. The inverse
  is NaN where a fixed axis is further than tolerance from its value.
type: object
properties:
  name: {type: string}
  axes: {$ref: "definitions-1.0.0#/definitions/axes"}
  values: {$ref: "definitions-1.0.0#/definitions/numbers"}
  n_outputs: {type: integer, minimum: 1}
  tolerance: {type: number}
required: [axes, values, n_outputs, tolerance]
additionalProperties: false
...
