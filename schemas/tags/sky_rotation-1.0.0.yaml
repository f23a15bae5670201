%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/sky_rotation-1.0.0"
title: From the native sphere to the sky
description: >-
  In degrees. The native pole goes to (lon, lat), and lonpole is the native longitude of the sky's
  pole. Longitudes come out in [0, 360) for a wrap of 360, and in (-180, 180] for 180.
type: object
properties:
  name: {type: string}
  lon: {type: number}
  lat: {type: number, minimum: -90, maximum: 90}
  lonpole: {type: number}
  wrap: {enum: [180, 360]}
required: [lon, lat, lonpole, wrap]
additionalProperties: false
...
