%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/zpn-1.0.0"
title: Zenithal polynomial projection
description: >-
  From the plane (x, y) to native longitude and latitude, all in degrees, as in section 5.1.7 of
  Calabretta and Greisen (2002, A&A 395, 1077). Off the map, both are NaN. The map ends where the
  radius first stops growing.
type: object
properties:
  name: {type: string}
  coefficients:
    description: >-
      [m] multiplies power m of the zenith distance in the radius, both in radians. FITS's PVi_m,
      from m = 0.
    $ref: "definitions-1.0.0#/definitions/numbers"
required: [coefficients]
additionalProperties: false
...
