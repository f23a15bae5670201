%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/label_ranges-1.0.0"
title: The label of the range that a value is in
description: >-
  It gives NaN in no range.
type: object
properties:
  name: {type: string}
  labels:
    description: The number that stands for each region. No two are the same.
    type: array
    items: {type: number}
    minItems: 1
  ranges:
    description: >-
      For each label, the lower and the upper end. They may be infinite, and the ranges do not
      overlap.
    $ref: "definitions-1.0.0#/definitions/numbers"
  closed:
    description: Which ends belong to a range. An end that two ranges have belongs to the upper one.
    enum: [lower, both, neither]
required: [labels, ranges, closed]
additionalProperties: false
...
