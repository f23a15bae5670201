%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/hpx-1.0.0"
title: HEALPix projection
description: >-
  From the plane (x, y) to native longitude and latitude, all in degrees, as in Calabretta and
  Roukema (2007). Off the map, both are NaN.
type: object
properties:
  name: {type: string}
  H:
    description: The number of facets about each pole. FITS's PVi_1.
    type: integer
    minimum: 1
  X:
    description: The number of rings of facets from pole to pole. FITS's PVi_2, K.
    type: integer
    minimum: 1
required: [H, X]
additionalProperties: false
...
