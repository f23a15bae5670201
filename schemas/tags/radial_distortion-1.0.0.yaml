%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/radial_distortion-1.0.0"
title: Brown and Conrady's distortion
description: >-
  Takes and gives (x, y). With u, v and r measured from the centre in radii, x moves by u (k1 r^2 +
  k2 r^4 + ...) + 2 p1 u v + p2 (r^2 + 2 u^2) radii, and y by v (k1 r^2 + k2 r^4 + ...) + 2 p2 u v +
  p1 (r^2 + 2 v^2). The inverse lies inside the first fold of the radial terms.
type: object
properties:
  name: {type: string}
  radial:
    description: k1, k2 and so on.
    type: array
    items: {type: number}
  tangential:
    description: p1 and p2.
    type: array
    items: {type: number}
    minItems: 2
    maxItems: 2
  centre:
    description: The point (x, y) that stays put.
    type: array
    items: {type: number}
    minItems: 2
    maxItems: 2
  radius:
    description: The length that the terms are scaled to, in the unit of x and y.
    type: number
required: [radial, tangential, centre, radius]
additionalProperties: false
...
