%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/azp-1.0.0"
title: Zenithal perspective projection
description: >-
  From the plane to native longitude and latitude, in degrees. The viewpoint is mu radii below the
  centre, and the plane is tilted by gamma.
type: object
properties:
  name: {type: string}
  mu: {type: number}
  gamma: {type: number}
required: [mu, gamma]
additionalProperties: false
...
