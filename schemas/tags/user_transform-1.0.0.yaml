%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/user_transform-1.0.0"
title: A transform of a class that wcsgraph does not define
description: >-
  formula is what the transform computes. class and fields rebuild it as an object of that class,
  where the reading program has defined one that computes the same. Nothing is imported by name.
type: object
properties:
  name: {type: string}
  class: {type: string}
  fields: {type: object}
  formula: {tag: "asdf://wcsgraph/tags/formula-1.*"}
required: [class, formula]
additionalProperties: false
...
