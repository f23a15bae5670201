%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/sin-1.0.0"
title: Orthographic projection
description: >-
  From the plane to native longitude and latitude, in degrees. The rays slant by xi in x and by eta
  in y.
type: object
properties:
  name: {type: string}
  xi: {type: number}
  eta: {type: number}
required: [xi, eta]
additionalProperties: false
...
