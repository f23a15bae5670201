%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/chain-1.0.0"
title: Transforms one after another
type: object
properties:
  name: {type: string}
  parts: {type: array, items: {$ref: "definitions-1.0.0#/definitions/transform"}}
required: [parts]
additionalProperties: false
...
