%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/label_ranges-1.0.0"
title: The label of the range that a value is in
description: >-
  ranges has a lower and an upper end for each of labels, and closed says which ends belong to it.
  Where two ranges have the same end, it belongs to the upper one. The output is NaN in no range.
type: object
properties:
  name: {type: string}
  labels: {type: array, items: {type: number}, minItems: 1}
  ranges: {$ref: "definitions-1.0.0#/definitions/numbers"}
  closed: {enum: [lower, both, neither]}
required: [labels, ranges, closed]
additionalProperties: false
...
