%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/boxes-1.0.0"
title: NaN outside all of several boxes
description: >-
  limits has the lower and the upper limit for each box and axis.
type: object
properties:
  name: {type: string}
  limits: {$ref: "definitions-1.0.0#/definitions/numbers"}
required: [limits]
additionalProperties: false
...
