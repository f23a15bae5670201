%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/identity-1.0.0"
title: Leaves values as they are
type: object
properties:
  name: {type: string}
  n_axes: {type: integer, minimum: 1}
required: [n_axes]
additionalProperties: false
...
