%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/air-1.0.0"
title: Airy projection
description: >-
  From the plane (x, y) to native longitude and latitude, all in degrees, as in section 5.1.9 of
  Calabretta and Greisen (2002, A&A 395, 1077). Off the map, both are NaN. The map ends where the
  radius first stops growing, if it does.
type: object
properties:
  name: {type: string}
  theta_b:
    description: >-
      Distortion is least over the cap that reaches down to this native latitude, in degrees. FITS's
      PVi_1.
    type: number
    minimum: -90
    maximum: 90
required: [theta_b]
additionalProperties: false
...
