%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/zernike-1.0.0"
title: A Zernike series for each output
description: >-
  It takes (x, y). With (u, v) the offsets from the centre in radii, the polynomials are 1, 2 u, 2
  v, sqrt(3) (2 u^2 + 2 v^2 - 1)... in the order of Noll (1976), each of unit RMS over the disc. The
  series goes on beyond the disc.
type: object
properties:
  name: {type: string}
  coefficients:
    description: >-
      [k, j - 1] multiplies Noll's polynomial j in output k.
    $ref: "definitions-1.0.0#/definitions/numbers"
  centre:
    description: That of the disc, (x, y).
    type: array
    items: {type: number}
    minItems: 2
    maxItems: 2
  radius:
    description: That of the disc, in the unit of x and y.
    type: number
required: [coefficients, centre, radius]
additionalProperties: false
...
