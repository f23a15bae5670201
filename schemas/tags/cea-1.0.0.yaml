%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/cea-1.0.0"
title: Cylindrical equal-area projection
description: >-
  From the plane (x, y) to native longitude and latitude, all in degrees, as in section 5.2.2 of
  Calabretta and Greisen (2002, A&A 395, 1077). Off the map, both are NaN.
type: object
properties:
  name: {type: string}
  lam:
    description: The sine of the latitude is this times y in radians. FITS's PVi_1, lambda.
    type: number
  centre:
    description: The map repeats along x. The inverse gives the copy nearest to this x, in degrees.
    type: number
required: [lam, centre]
additionalProperties: false
...
