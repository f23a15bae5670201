%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/correction-1.0.0"
title: A function that is added to the coordinates
description: >-
  Output k of function is added to the coordinate on axes[k], or takes its place if that axis is
  in replaced. Other coordinates pass unchanged.
type: object
properties:
  name: {type: string}
  function: {$ref: "definitions-1.0.0#/definitions/transform"}
  axes: {$ref: "definitions-1.0.0#/definitions/axes"}
  replaced: {$ref: "definitions-1.0.0#/definitions/axes"}
required: [function, axes]
additionalProperties: false
...
