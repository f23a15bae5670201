%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/szp-1.0.0"
title: Slant zenithal perspective projection
description: >-
  From the plane to native longitude and latitude, in degrees. The viewpoint is mu radii past the
  centre, opposite the native position (phi0, theta0).
type: object
properties:
  name: {type: string}
  mu: {type: number}
  phi0: {type: number}
  theta0: {type: number}
required: [mu, phi0, theta0]
additionalProperties: false
...
