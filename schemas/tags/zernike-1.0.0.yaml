%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/zernike-1.0.0"
title: A Zernike series for each output
description: >-
  coefficients[k, j - 1] multiplies polynomial j of Noll (1976), which has unit RMS over the disc
  of this radius and centre, in output k.
type: object
properties:
  name: {type: string}
  coefficients: {$ref: "definitions-1.0.0#/definitions/numbers"}
  radius: {type: number}
  centre: {type: array, items: {type: number}, minItems: 2, maxItems: 2}
required: [coefficients, radius, centre]
additionalProperties: false
...
