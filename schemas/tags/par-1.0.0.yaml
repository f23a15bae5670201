%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/par-1.0.0"
title: Parabolic projection
description: >-
  From the plane to native longitude and latitude, in degrees.
type: object
properties:
  name: {type: string}
additionalProperties: false
...
