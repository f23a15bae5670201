%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/hpx-1.0.0"
title: HEALPix projection
description: >-
  From the plane to native longitude and latitude, in degrees. There are H facets about each pole,
  and X rings of facets.
type: object
properties:
  name: {type: string}
  H: {type: integer, minimum: 1}
  X: {type: integer, minimum: 1}
required: [H, X]
additionalProperties: false
...
