%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/sip-1.0.0"
title: Simple Imaging Polynomial distortion
description: >-
  With (u, v) the 0-based pixel less origin, adds a[p, q] * u**p * v**q to x, and b likewise to y.
  ap and bp are an approximate inverse of the same form.
type: object
properties:
  name: {type: string}
  a: {$ref: "definitions-1.0.0#/definitions/numbers"}
  b: {$ref: "definitions-1.0.0#/definitions/numbers"}
  origin: {$ref: "definitions-1.0.0#/definitions/numbers"}
  ap: {$ref: "definitions-1.0.0#/definitions/numbers"}
  bp: {$ref: "definitions-1.0.0#/definitions/numbers"}
required: [a, b, origin]
additionalProperties: false
...
