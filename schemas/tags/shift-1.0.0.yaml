%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/shift-1.0.0"
title: Adds one offset to each axis
type: object
properties:
  name: {type: string}
  offsets: {$ref: "definitions-1.0.0#/definitions/numbers"}
required: [offsets]
additionalProperties: false
...
