%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/azp-1.0.0"
title: Zenithal perspective projection
description: >-
  From the plane (x, y) to native longitude and latitude, all in degrees, as in section 5.1.1 of
  Calabretta and Greisen (2002, A&A 395, 1077). Off the map, both are NaN.
type: object
properties:
  name: {type: string}
  mu:
    description: How far the viewpoint is below the sphere's centre, in radii. FITS's PVi_1.
    type: number
  gamma:
    description: The tilt of the plane about its x axis, in degrees. FITS's PVi_2.
    type: number
required: [mu, gamma]
additionalProperties: false
...
