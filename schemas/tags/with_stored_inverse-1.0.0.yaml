%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/with_stored_inverse-1.0.0"
title: A transform with the approximate inverse that came with it
description: >-
  stored is the first guess of the exact inverse of forward. If trusted, it is the inverse.
type: object
properties:
  name: {type: string}
  forward: {$ref: "definitions-1.0.0#/definitions/transform"}
  stored: {$ref: "definitions-1.0.0#/definitions/transform"}
  trusted: {type: boolean}
required: [forward, stored]
additionalProperties: false
...
