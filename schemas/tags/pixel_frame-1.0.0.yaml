%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/pixel_frame-1.0.0"
title: 0-based pixels, with integers at their centres
description: >-
  The shape is in (x, y) order.
type: object
properties:
  name: {type: string}
  shape: {type: array, items: {type: integer, minimum: 0}}
  units: {$ref: "definitions-1.0.0#/definitions/units"}
  axis_names: {$ref: "definitions-1.0.0#/definitions/axis_names"}
  physical_types: {$ref: "definitions-1.0.0#/definitions/physical_types"}
  bounds: {$ref: "definitions-1.0.0#/definitions/limits"}
  uncertainties: {$ref: "definitions-1.0.0#/definitions/uncertainties"}
required: [name, units]
additionalProperties: false
...
