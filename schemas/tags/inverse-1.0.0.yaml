%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/inverse-1.0.0"
title: The exact inverse of a transform
type: object
properties:
  name: {type: string}
  transform: {$ref: "definitions-1.0.0#/definitions/transform"}
required: [transform]
additionalProperties: false
...
