%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/szp-1.0.0"
title: Slant zenithal perspective projection
description: >-
  From the plane (x, y) to native longitude and latitude, all in degrees, as in section 5.1.2 of
  Calabretta and Greisen (2002, A&A 395, 1077). Off the map, both are NaN.
type: object
properties:
  name: {type: string}
  mu:
    description: How far the viewpoint is past the sphere's centre, in radii. FITS's PVi_1.
    type: number
  phi0:
    description: The native longitude opposite the viewpoint, in degrees. FITS's PVi_2, phi_c.
    type: number
  theta0:
    description: The native latitude opposite the viewpoint, in degrees. FITS's PVi_3, theta_c.
    type: number
required: [mu, phi0, theta0]
additionalProperties: false
...
