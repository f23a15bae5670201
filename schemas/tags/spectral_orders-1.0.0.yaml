%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/spectral_orders-1.0.0"
title: A dispersion law for each row of an image
description: >-
  From (x, row) to (wavelength, aperture), in the nearest row. breaks[row] cuts a row into pieces,
  and coefficients[row, piece] is a Chebyshev series over one piece. In the rows that are listed as
  logarithmic, the series gives log10 of the wavelength.
type: object
properties:
  name: {type: string}
  breaks: {$ref: "definitions-1.0.0#/definitions/numbers"}
  coefficients: {$ref: "definitions-1.0.0#/definitions/numbers"}
  apertures: {type: array, items: {type: number}}
  logarithmic: {type: array, items: {type: integer}}
required: [breaks, coefficients]
additionalProperties: false
...
