%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/slitless_trace-1.0.0"
title: One order of a slitless spectrum
description: >-
  From a pixel and its source's direct position, (x, y, x0, y0), to (x0, y0, wavelength). Of a
  parameter t and the source, (t, x0, y0), offsets gives (x - x0, y - y0) and wavelength gives the
  wavelength. t is found from the offset along axis, 0 for x or 1 for y: exactly, or from the
  not-a-knot cubic spline through so many samples of t, evenly spaced from 0 to 1.
type: object
properties:
  name: {type: string}
  offsets: {$ref: "definitions-1.0.0#/definitions/transform"}
  wavelength: {$ref: "definitions-1.0.0#/definitions/transform"}
  axis: {enum: [0, 1]}
  samples: {type: integer, minimum: 4, maximum: 200}
required: [offsets, wavelength, axis]
additionalProperties: false
...
