%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/spectral_orders-1.0.0"
title: A dispersion law for each row of an image
description: >-
  From (x, y) to (wavelength, aperture), in the row whose number, from 0, is nearest to y. Beyond
  the rows both are NaN. The inverse gives y as the number of the aperture's row.
type: object
properties:
  name: {type: string}
  breaks:
    description: >-
      [row] has the ascending x that cut a row into pieces, both ends included. The outermost pieces
      extrapolate.
    $ref: "definitions-1.0.0#/definitions/numbers"
  coefficients:
    description: >-
      [row, piece, n] multiplies Chebyshev's T_n(t), where t runs from -1 to 1 over the piece. NaN
      means no wavelength.
    $ref: "definitions-1.0.0#/definitions/numbers"
  apertures:
    description: The number that is given for each row. No two are the same.
    type: array
    items: {type: integer}
  logarithmic:
    description: The rows in which the series gives log10 of the wavelength.
    type: array
    items: {type: integer, minimum: 0}
required: [breaks, coefficients, apertures, logarithmic]
additionalProperties: false
...
