%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/scale-1.0.0"
title: Multiplies each axis by one factor
type: object
properties:
  name: {type: string}
  factors: {$ref: "definitions-1.0.0#/definitions/numbers"}
required: [factors]
additionalProperties: false
...
