%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/frame_graph-1.0.0"
title: Named frames joined by transforms
description: >-
  Steps give their frames by name: those in frames, or their members. source, target and via
  choose the default route.
type: object
properties:
  frames: {type: array, items: {$ref: "definitions-1.0.0#/definitions/frame"}}
  steps: {type: array, items: {$ref: "definitions-1.0.0#/definitions/step"}}
  source: {type: string}
  target: {type: string}
  via: {type: array, items: {type: string}}
  aliases: {type: object, additionalProperties: {type: string}}
required: [frames, steps, source, target]
additionalProperties: false
...
