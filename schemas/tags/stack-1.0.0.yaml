%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/stack-1.0.0"
title: Transforms side by side
description: >-
  Each part takes its share of the inputs, in order.
type: object
properties:
  name: {type: string}
  parts: {type: array, items: {$ref: "definitions-1.0.0#/definitions/transform"}}
required: [parts]
additionalProperties: false
...
