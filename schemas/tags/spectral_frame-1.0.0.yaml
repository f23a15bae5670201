%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/spectral_frame-1.0.0"
title: A spectral axis
type: object
properties:
  name: {type: string}
  doppler_rest: {$ref: "definitions-1.0.0#/definitions/quantity"}
  doppler_convention: {enum: [radio, optical, relativistic]}
  units: {$ref: "definitions-1.0.0#/definitions/units"}
  axis_names: {$ref: "definitions-1.0.0#/definitions/axis_names"}
  physical_types: {$ref: "definitions-1.0.0#/definitions/physical_types"}
  bounds: {$ref: "definitions-1.0.0#/definitions/limits"}
  uncertainties: {$ref: "definitions-1.0.0#/definitions/uncertainties"}
required: [name, units]
additionalProperties: false
...
