%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/composite_frame-1.0.0"
title: Several frames as one
description: >-
  axes gives, for each member, the 0-based places of its axes.
type: object
properties:
  name: {type: string}
  members: {type: array, items: {$ref: "definitions-1.0.0#/definitions/frame"}}
  axes: {type: array, items: {$ref: "definitions-1.0.0#/definitions/axes"}}
required: [name, members, axes]
additionalProperties: false
...
