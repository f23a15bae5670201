%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/tpv-1.0.0"
title: The polynomials of the TPV convention
description: >-
  From (x, y) to (xi, eta). With r the length of (x, y), the terms are 1, x, y, r, x^2, x y, y^2,
  x^3, x^2 y, x y^2, y^3, r^3, x^4 and so on to the ninth degree, with r to odd powers only.
type: object
properties:
  name: {type: string}
  xi:
    description: >-
      [m] multiplies term m, from 0. FITS's PV1_m. Those left off the end are 0.
    $ref: "definitions-1.0.0#/definitions/numbers"
  eta:
    description: Likewise, with x and y exchanged in the terms. FITS's PV2_m.
    $ref: "definitions-1.0.0#/definitions/numbers"
required: [xi, eta]
additionalProperties: false
...
