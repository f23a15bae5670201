%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/spectral_coord-1.0.0"
title: Spectral values that know their medium and their standard of rest
description: The other fields are those of astropy's SpectralCoord.
type: object
properties:
  value: {description: A number or an array.}
  unit: {type: string}
  in_air: {type: boolean, description: Whether a wavelength is in standard air and not in vacuum.}
  standard_of_rest: {type: string, description: As FITS's SPECSYS names it.}
  doppler_rest: {$ref: "definitions-1.0.0#/definitions/quantity"}
  doppler_convention: {enum: [radio, optical, relativistic]}
  radial_velocity: {$ref: "definitions-1.0.0#/definitions/quantity"}
  observer: {$ref: "definitions-1.0.0#/definitions/reference_frame"}
  target: {$ref: "definitions-1.0.0#/definitions/reference_frame"}
required: [value, unit, in_air]
additionalProperties: false
...
