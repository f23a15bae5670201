%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/label_polygons-1.0.0"
title: The label of the polygon that a point is in
description: >-
  vertices has a list of (x, y) for each of labels. The polygons do not overlap. An edge belongs to
  the polygon on the side of larger x, or of larger y if it is level. The output is NaN in no
  polygon.
type: object
properties:
  name: {type: string}
  labels: {type: array, items: {type: number}, minItems: 1}
  vertices: {type: array, items: {$ref: "definitions-1.0.0#/definitions/numbers"}}
required: [labels, vertices]
additionalProperties: false
...
