%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/spectral_axis-1.0.0"
title: A spectral axis that is linear in another variable
description: >-
  The X2P algorithms of FITS Paper III, in SI units. It gives the reference at an input of 0, with
  a slope of 1 there.
type: object
properties:
  name: {type: string}
  variable: {$ref: "spectral_conversion-1.0.0#/definitions/variable"}
  reference: {type: number}
  linear_in: {$ref: "spectral_conversion-1.0.0#/definitions/variable"}
  rest_frequency: {type: number, description: In Hz.}
  rest_wavelength: {type: number, description: "In metres, in vacuum."}
required: [variable, reference, linear_in]
additionalProperties: false
...
