%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/grism_axis-1.0.0"
title: A spectral axis behind a grating, a prism or both
description: >-
  The GRI and, in air, GRA algorithms of FITS Paper III, in SI units and degrees. The fields from
  density to camera_tilt are its parameters 0 to 6.
type: object
properties:
  name: {type: string}
  variable: {$ref: "spectral_conversion-1.0.0#/definitions/variable"}
  reference: {type: number}
  groove_density: {type: number}
  order: {type: number}
  incidence: {type: number}
  index: {type: number}
  index_slope: {type: number}
  out_of_plane: {type: number}
  camera_tilt: {type: number}
  in_air: {type: boolean}
  rest_frequency: {type: number, description: In Hz.}
  rest_wavelength: {type: number, description: "In metres, in vacuum."}
required: [variable, reference]
additionalProperties: false
...
