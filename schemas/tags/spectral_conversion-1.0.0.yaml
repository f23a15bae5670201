%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/spectral_conversion-1.0.0"
title: One spectral variable as another
description: >-
  As Greisen and others (2006, A&A 446, 747) define the variables, in Hz, J, 1/m, m or m/s.
  wavenumber is 1 / wavelength, and wavelength is in vacuum. A wavelength of w micrometres in air is
  n w in vacuum, where n = 1 + 1e-6 (64.328 + 29498.1 / (146 - 1 / w^2) + 255.4 / (41 - 1 / w^2)),
  and is NaN under 165 nm.
definitions:
  variable:
    enum: [frequency, energy, wavenumber, wavelength, air_wavelength, radio_velocity,
      optical_velocity, relativistic_velocity, redshift, beta]
type: object
properties:
  name: {type: string}
  source:
    description: The variable that is taken.
    $ref: "spectral_conversion-1.0.0#/definitions/variable"
  target:
    description: The variable that is given.
    $ref: "spectral_conversion-1.0.0#/definitions/variable"
  rest_frequency:
    description: The line's rest position, in Hz. At most one of the two rest positions is given.
    type: number
  rest_wavelength:
    description: The line's rest position, in metres in vacuum.
    type: number
required: [source, target]
additionalProperties: false
...
