%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/selector-1.0.0"
title: A different transform in each region
description: >-
  The labeller gives a number from the inputs. Where that is one of labels, the transform at the
  same place in regions gives the outputs; elsewhere they are fill. inverse_labeller gives the
  label from the outputs.
type: object
properties:
  name: {type: string}
  labeller: {$ref: "definitions-1.0.0#/definitions/transform"}
  labels: {type: array, items: {type: number}, minItems: 1}
  regions: {type: array, items: {$ref: "definitions-1.0.0#/definitions/transform"}}
  inverse_labeller: {$ref: "definitions-1.0.0#/definitions/transform"}
  outside: {anyOf: [{enum: [nan]}, {type: number}]}
required: [labeller, labels, regions]
additionalProperties: false
...
