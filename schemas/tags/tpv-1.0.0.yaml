%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/tpv-1.0.0"
title: The polynomials of the TPV convention
description: >-
  xi[m] multiplies term m of 1, x, y, r, x^2, xy, y^2, x^3, x^2 y, x y^2, y^3, r^3, x^4 and so on
  to the ninth degree, where r is the length of (x, y). In eta, x and y change places.
type: object
properties:
  name: {type: string}
  xi: {$ref: "definitions-1.0.0#/definitions/numbers"}
  eta: {$ref: "definitions-1.0.0#/definitions/numbers"}
required: [xi, eta]
additionalProperties: false
...
