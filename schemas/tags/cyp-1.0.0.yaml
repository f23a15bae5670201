%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/cyp-1.0.0"
title: Cylindrical perspective projection
description: >-
  From the plane (x, y) to native longitude and latitude, all in degrees, as in section 5.2.1 of
  Calabretta and Greisen (2002, A&A 395, 1077). Off the map, both are NaN.
type: object
properties:
  name: {type: string}
  mu:
    description: >-
      How far the viewpoint is past the cylinder's axis, in the sphere's radii. FITS's PVi_1.
    type: number
  lam:
    description: The cylinder's radius, in the sphere's radii. FITS's PVi_2, lambda.
    type: number
  centre:
    description: The map repeats along x. The inverse gives the copy nearest to this x, in degrees.
    type: number
required: [mu, lam, centre]
additionalProperties: false
...
