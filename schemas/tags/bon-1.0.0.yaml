%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/bon-1.0.0"
title: Bonne projection
description: >-
  From the plane to native longitude and latitude, in degrees. There is no shear at native latitude
  theta1.
type: object
properties:
  name: {type: string}
  theta1: {type: number, minimum: -90, maximum: 90}
required: [theta1]
additionalProperties: false
...
