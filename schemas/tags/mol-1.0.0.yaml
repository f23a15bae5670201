%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/mol-1.0.0"
title: Mollweide projection
description: >-
  From the plane (x, y) to native longitude and latitude, all in degrees, as in section 5.3.3 of
  Calabretta and Greisen (2002, A&A 395, 1077). Off the map, both are NaN.
type: object
properties:
  name: {type: string}
additionalProperties: false
...
