%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/zpn-1.0.0"
title: Zenithal polynomial projection
description: >-
  From the plane to native longitude and latitude, in degrees. The coefficients give the radius from
  powers 0, 1, 2... of the zenith distance, both in radians.
type: object
properties:
  name: {type: string}
  coefficients: {$ref: "definitions-1.0.0#/definitions/numbers"}
required: [coefficients]
additionalProperties: false
...
