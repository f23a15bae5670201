%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/air-1.0.0"
title: Airy projection
description: >-
  From the plane to native longitude and latitude, in degrees. Distortion is least over the cap that
  reaches down to native latitude theta_b.
type: object
properties:
  name: {type: string}
  theta_b: {type: number, minimum: -90, maximum: 90}
required: [theta_b]
additionalProperties: false
...
