%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/spectral_conversion-1.0.0"
title: One spectral variable as another
description: >-
  In SI units, as FITS Paper III defines the variables. The refractive index of air is Edlen's
  (1953), taken at the wavelength in air.
definitions:
  variable:
    enum: [frequency, energy, wavenumber, wavelength, air_wavelength, radio_velocity,
      optical_velocity, relativistic_velocity, redshift, beta]
type: object
properties:
  name: {type: string}
  source: {$ref: "spectral_conversion-1.0.0#/definitions/variable"}
  target: {$ref: "spectral_conversion-1.0.0#/definitions/variable"}
  rest_frequency: {type: number, description: In Hz.}
  rest_wavelength: {type: number, description: "In metres, in vacuum."}
required: [source, target]
additionalProperties: false
...
