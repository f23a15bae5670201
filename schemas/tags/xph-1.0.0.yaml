%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/xph-1.0.0"
title: Polar HEALPix projection
description: >-
  From the plane (x, y) to native longitude and latitude, all in degrees, as in Calabretta and Lowe
  (2013). Off the map, both are NaN.
type: object
properties:
  name: {type: string}
additionalProperties: false
...
