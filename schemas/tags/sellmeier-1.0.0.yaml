%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/sellmeier-1.0.0"
title: The refractive index of a glass
description: >-
  n^2 = 1 + sum(b w^2 / (w^2 - c)), for a wavelength w in micrometres.
type: object
properties:
  name: {type: string}
  b: {$ref: "definitions-1.0.0#/definitions/numbers"}
  c: {$ref: "definitions-1.0.0#/definitions/numbers"}
required: [b, c]
additionalProperties: false
...
