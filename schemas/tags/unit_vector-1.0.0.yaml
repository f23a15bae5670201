%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/unit_vector-1.0.0"
title: Two direction cosines to three
description: >-
  The third is sqrt(1 - alpha^2 - beta^2).
type: object
properties:
  name: {type: string}
additionalProperties: false
...
