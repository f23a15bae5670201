%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/selector-1.0.0"
title: A different transform in each region
description: >-
  Each point goes through the transform of its region. The inverse is that of a region, if it leads
  into that region, and else NaN.
type: object
properties:
  name: {type: string}
  labeller:
    description: From the inputs to one number, the label of their region.
    $ref: "definitions-1.0.0#/definitions/transform"
  labels:
    description: The number that stands for each region. No two are the same.
    type: array
    items: {type: number}
    minItems: 1
  regions:
    description: The transform for each label, in the same order.
    type: array
    items: {$ref: "definitions-1.0.0#/definitions/transform"}
  inverse_labeller:
    description: >-
      From the outputs to the label of the region to invert. Without it, the regions are searched.
    $ref: "definitions-1.0.0#/definitions/transform"
  outside:
    description: >-
      The value of all outputs where the labeller gives none of the labels. Where it reads a NaN,
      they are NaN.
    anyOf: [{enum: [nan]}, {type: number}]
required: [labeller, labels, regions, outside]
additionalProperties: false
...
