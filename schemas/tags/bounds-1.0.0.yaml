%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/bounds-1.0.0"
title: NaN outside limits
description: >-
  periods has the length of a full turn for each axis, or 0.
type: object
properties:
  name: {type: string}
  limits: {$ref: "definitions-1.0.0#/definitions/limits"}
  periods: {type: array, items: {type: number}}
required: [limits]
additionalProperties: false
...
