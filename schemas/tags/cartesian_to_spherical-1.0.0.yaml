%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/cartesian_to_spherical-1.0.0"
title: A vector to longitude and latitude
description: >-
  From (x, y, z), of any length, to longitude and latitude in degrees. x points to longitude 0, y to
  longitude 90, and z to the north pole. The inverse gives a unit vector.
type: object
properties:
  name: {type: string}
  wrap:
    description: Longitudes are in [0, 360) if this is 360, and in (-180, 180] if it is 180.
    enum: [180, 360]
required: [wrap]
additionalProperties: false
...
