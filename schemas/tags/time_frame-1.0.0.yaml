%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/time_frame-1.0.0"
title: The time elapsed since a reference
type: object
properties:
  name: {type: string}
  reference: {$ref: "definitions-1.0.0#/definitions/time"}
  leap_seconds: {type: boolean, description: "If false, each day of UTC counts the same."}
  position: {type: string, description: "Where the times hold, as FITS's TREFPOS names it."}
  units: {$ref: "definitions-1.0.0#/definitions/units"}
  axis_names: {$ref: "definitions-1.0.0#/definitions/axis_names"}
  physical_types: {$ref: "definitions-1.0.0#/definitions/physical_types"}
  bounds: {$ref: "definitions-1.0.0#/definitions/limits"}
  uncertainties: {$ref: "definitions-1.0.0#/definitions/uncertainties"}
required: [name, reference, units]
additionalProperties: false
...
