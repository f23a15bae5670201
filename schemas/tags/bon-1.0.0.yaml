%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/bon-1.0.0"
title: Bonne projection
description: >-
  From the plane (x, y) to native longitude and latitude, all in degrees, as in section 5.5.1 of
  Calabretta and Greisen (2002, A&A 395, 1077). Off the map, both are NaN.
type: object
properties:
  name: {type: string}
  theta1:
    description: The native latitude that has no shear, in degrees. FITS's PVi_1.
    type: number
    minimum: -90
    maximum: 90
required: [theta1]
additionalProperties: false
...
