%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/rotation-1.0.0"
title: Turns the plane from x towards y
description: >-
  The angle is in degrees.
type: object
properties:
  name: {type: string}
  angle: {type: number}
required: [angle]
additionalProperties: false
...
