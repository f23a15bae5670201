%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/affine-1.0.0"
title: matrix @ x + offset
description: >-
  The matrix has a row for each output.
type: object
properties:
  name: {type: string}
  matrix: {$ref: "definitions-1.0.0#/definitions/numbers"}
  offset: {$ref: "definitions-1.0.0#/definitions/numbers"}
required: [matrix, offset]
additionalProperties: false
...
