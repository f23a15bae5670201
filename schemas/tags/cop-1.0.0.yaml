%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/cop-1.0.0"
title: Conic perspective projection
description: >-
  From the plane to native longitude and latitude, in degrees. The scale is true at the native
  latitudes sigma - delta and sigma + delta.
type: object
properties:
  name: {type: string}
  sigma: {type: number, minimum: -90, maximum: 90}
  delta: {type: number}
required: [sigma, delta]
additionalProperties: false
...
