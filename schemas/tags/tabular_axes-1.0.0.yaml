%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/tabular_axes-1.0.0"
title: Axes whose coordinates are tabulated
description: >-
  The TAB algorithm of FITS Paper III. coordinates[output, i, j, ...] lies at the inputs
  indices[0][i], indices[1][j], ... The output numbered longitude, if any, wraps into the 360
  degrees from lowest_longitude.
type: object
properties:
  name: {type: string}
  coordinates: {$ref: "definitions-1.0.0#/definitions/numbers"}
  indices: {type: array, items: {$ref: "definitions-1.0.0#/definitions/numbers"}}
  longitude_axis: {type: integer, minimum: 0}
  wrap: {enum: [180, 360]}
required: [coordinates]
additionalProperties: false
...
