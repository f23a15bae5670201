%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/label_polygons-1.0.0"
title: The label of the polygon that a point is in
description: >-
  It takes (x, y), and gives NaN in no polygon. An edge belongs to the polygon on the side of larger
  x, or of larger y if it is level.
type: object
properties:
  name: {type: string}
  labels:
    description: The number that stands for each region. No two are the same.
    type: array
    items: {type: number}
    minItems: 1
  vertices:
    description: >-
      For each label, the (x, y) of its polygon's corners, in order round it. The polygons do not
      overlap.
    type: array
    items: {$ref: "definitions-1.0.0#/definitions/numbers"}
required: [labels, vertices]
additionalProperties: false
...
