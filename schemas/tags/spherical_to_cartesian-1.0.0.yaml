%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/spherical_to_cartesian-1.0.0"
title: Longitude and latitude to a unit vector
description: >-
  From longitude and latitude in degrees to (cos lat cos lon, cos lat sin lon, sin lat). The inverse
  takes unit vectors only.
type: object
properties:
  name: {type: string}
  wrap:
    description: >-
      The inverse's longitudes are in [0, 360) if this is 360, and in (-180, 180] if it is 180.
    enum: [180, 360]
required: [wrap]
additionalProperties: false
...
