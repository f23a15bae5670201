%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/log_axis-1.0.0"
title: An axis that is linear in the logarithm
description: >-
  It gives reference * exp(input / reference).
type: object
properties:
  name: {type: string}
  reference:
    description: The output at an input of 0, in any unit. It is not 0.
    type: number
required: [reference]
additionalProperties: false
...
