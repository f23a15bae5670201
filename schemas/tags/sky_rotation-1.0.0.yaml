%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/sky_rotation-1.0.0"
title: From the native sphere to the sky
description: >-
  From native longitude and latitude to those on the sky, all in degrees, as in section 2.3 of
  Calabretta and Greisen (2002, A&A 395, 1077). The inverse gives native longitudes in (-180, 180].
type: object
properties:
  name: {type: string}
  lon:
    description: The longitude of the native pole on the sky, alpha_p.
    type: number
  lat:
    description: The latitude of the native pole on the sky, delta_p.
    type: number
    minimum: -90
    maximum: 90
  lonpole:
    description: The native longitude of the sky's pole, phi_p.
    type: number
  wrap:
    description: Longitudes are in [0, 360) if this is 360, and in (-180, 180] if it is 180.
    enum: [180, 360]
required: [lon, lat, lonpole, wrap]
additionalProperties: false
...
