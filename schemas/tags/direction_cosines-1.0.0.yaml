%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/direction_cosines-1.0.0"
title: The slopes of a ray to its direction cosines
description: >-
  x and y are each divided by sqrt(1 + x^2 + y^2).
type: object
properties:
  name: {type: string}
additionalProperties: false
...
