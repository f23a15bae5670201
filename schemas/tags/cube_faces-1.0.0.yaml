%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/cube_faces-1.0.0"
title: The stacked faces of a spherical cube
description: >-
  From (x, y) in degrees from the middle of a face, and its number from 0 to 5, to (x, y) in the
  plane of the TSC, CSC or QSC projection, and the same number. Faces 1 to 4 have their middles at x
  = 0, 90, 180 and 270; face 0 is above face 1, and face 5 below it. The inverse finds the face from
  the position alone.
type: object
properties:
  name: {type: string}
additionalProperties: false
...
