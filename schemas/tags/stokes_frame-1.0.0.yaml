%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/stokes_frame-1.0.0"
title: FITS's polarization codes
type: object
properties:
  name: {type: string}
  units: {$ref: "definitions-1.0.0#/definitions/units"}
  axis_names: {$ref: "definitions-1.0.0#/definitions/axis_names"}
  physical_types: {$ref: "definitions-1.0.0#/definitions/physical_types"}
  bounds: {$ref: "definitions-1.0.0#/definitions/limits"}
  uncertainties: {$ref: "definitions-1.0.0#/definitions/uncertainties"}
required: [name, units]
additionalProperties: false
...
