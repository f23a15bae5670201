%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/csc-1.0.0"
title: COBE spherical cube projection
description: >-
  From the plane (x, y) to native longitude and latitude, all in degrees, as in section 5.6.2 of
  Calabretta and Greisen (2002, A&A 395, 1077). Off the map, both are NaN. The polynomial from the
  plane to the sphere defines it, and the inverse is the exact one of that.
type: object
properties:
  name: {type: string}
  centre:
    description: >-
      The four faces round the equator repeat along x. The inverse gives the copy nearest to this x,
      in degrees.
    type: number
required: [centre]
additionalProperties: false
...
