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
  # Spelled out, because a mosaic has many frames and steps and asdf follows references slowly.
  frames: {type: array, items: {tag: "asdf://wcsgraph/tags/*_frame-*"}}
  steps:
    type: array
    items:
      type: object
      properties:
        source: {type: string}
        transform: {tag: "asdf://wcsgraph/tags/*"}
        target: {type: string}
      required: [source, transform, target]
      additionalProperties: false
  source: {type: string}
  target: {type: string}
  via: {type: array, items: {type: string}}
  aliases: {type: object, additionalProperties: {type: string}}
required: [frames, steps, source, target]
additionalProperties: false
...
