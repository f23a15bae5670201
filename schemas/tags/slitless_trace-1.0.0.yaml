%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/slitless_trace-1.0.0"
title: One order of a slitless spectrum
description: >-
  From a pixel and its source's direct position, (x, y, x0, y0), to (x0, y0, wavelength). A
  parameter t runs from 0 to 1 along the spectrum. The inverse gives the pixel that is on the trace.
type: object
properties:
  name: {type: string}
  offsets:
    description: From (t, x0, y0) to (x - x0, y - y0).
    $ref: "definitions-1.0.0#/definitions/transform"
  wavelength:
    description: From (t, x0, y0) to the wavelength.
    $ref: "definitions-1.0.0#/definitions/transform"
  axis:
    description: t is found from the offset along this axis alone, 0 for x or 1 for y.
    enum: [0, 1]
  samples:
    description: >-
      If this is given, t is not solved for. It is read from the not-a-knot cubic spline of t
      against the offset, through so many values of t, evenly spaced from 0 to 1.
    type: integer
    minimum: 4
    maximum: 200
required: [offsets, wavelength, axis]
additionalProperties: false
...
