%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/qsc-1.0.0"
title: Quadrilateralized spherical cube projection
description: >-
  From the plane to native longitude and latitude, in degrees. The map repeats along x, and the
  inverse gives the copy nearest to x = centre.
type: object
properties:
  name: {type: string}
  centre: {type: number}
required: [centre]
additionalProperties: false
...
