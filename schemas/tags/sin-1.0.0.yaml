%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/sin-1.0.0"
title: Orthographic projection
description: >-
  From the plane (x, y) to native longitude and latitude, all in degrees, as in section 5.1.5 of
  Calabretta and Greisen (2002, A&A 395, 1077). Off the map, both are NaN.
type: object
properties:
  name: {type: string}
  xi:
    description: The slope of the rays in x. FITS's PVi_1.
    type: number
  eta:
    description: The slope of the rays in y. FITS's PVi_2.
    type: number
required: [xi, eta]
additionalProperties: false
...
