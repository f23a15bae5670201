%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/cop-1.0.0"
title: Conic perspective projection
description: >-
  From the plane (x, y) to native longitude and latitude, all in degrees, as in section 5.4.1 of
  Calabretta and Greisen (2002, A&A 395, 1077). Off the map, both are NaN.
type: object
properties:
  name: {type: string}
  sigma:
    description: >-
      The native latitude midway between the two standard parallels, in degrees. It is not 0. FITS's
      PVi_1, theta_a.
    type: number
    minimum: -90
    maximum: 90
  delta:
    description: Half the difference between the standard parallels, in degrees. FITS's PVi_2, eta.
    type: number
required: [sigma, delta]
additionalProperties: false
...
