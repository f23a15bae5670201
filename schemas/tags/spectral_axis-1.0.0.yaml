%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/spectral_axis-1.0.0"
title: A spectral axis that is linear in another variable
description: >-
  The X2P algorithms of Greisen and others (2006, A&A 446, 747). The input is the offset from the
  reference point, in the SI unit of the variable. The variables are those of spectral_conversion.
type: object
properties:
  name: {type: string}
  variable:
    description: The variable that is given.
    $ref: "spectral_conversion-1.0.0#/definitions/variable"
  reference:
    description: Its value at an input of 0, where its slope is 1. FITS's CRVAL, in SI units.
    type: number
  linear_in:
    description: The variable that changes evenly with the input.
    $ref: "spectral_conversion-1.0.0#/definitions/variable"
  rest_frequency:
    description: The line's rest position, in Hz. At most one of the two rest positions is given.
    type: number
  rest_wavelength:
    description: The line's rest position, in metres in vacuum.
    type: number
required: [variable, reference, linear_in]
additionalProperties: false
...
