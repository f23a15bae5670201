%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/radial_distortion-1.0.0"
title: Brown and Conrady's distortion
description: >-
  radial is k1, k2... and tangential is p1, p2. With x, y and r from the centre in units of the
  radius, x moves by x (k1 r^2 + k2 r^4 + ...) + 2 p1 x y + p2 (r^2 + 2 x^2) of those units, and y
  likewise with p1 and p2 exchanged.
type: object
properties:
  name: {type: string}
  radial: {type: array, items: {type: number}}
  tangential: {type: array, items: {type: number}, minItems: 2, maxItems: 2}
  centre: {type: array, items: {type: number}, minItems: 2, maxItems: 2}
  radius: {type: number}
required: [radial, tangential, centre, radius]
additionalProperties: false
...
