%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/cyp-1.0.0"
title: Cylindrical perspective projection
description: >-
  From the plane to native longitude and latitude, in degrees. The viewpoint is mu radii past the
  axis of a cylinder of radius lam. The map repeats along x, and the inverse gives the copy nearest
  to x = centre.
type: object
properties:
  name: {type: string}
  mu: {type: number}
  lam: {type: number}
  centre: {type: number}
required: [mu, lam, centre]
additionalProperties: false
...
