%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/sky_matrix-1.0.0"
title: A 3 x 3 matrix applied to directions
description: >-
  Takes and gives longitude and latitude in degrees, with longitudes in [0, 360).
type: object
properties:
  name: {type: string}
  matrix:
    description: >-
      Its rows. It multiplies the column (cos lat cos lon, cos lat sin lon, sin lat), and the
      product may have any length.
    $ref: "definitions-1.0.0#/definitions/numbers"
required: [matrix]
additionalProperties: false
...
