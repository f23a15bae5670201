%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/rotation_sequence-1.0.0"
title: Rotations of the axes of space, in turn
description: >-
  Each letter of axes has one of angles, in degrees. The coordinate axes turn anticlockwise, as
  seen from the positive end of the one named.
type: object
properties:
  name: {type: string}
  angles: {$ref: "definitions-1.0.0#/definitions/numbers"}
  axes: {type: string, pattern: "^[xyz]+$"}
required: [angles, axes]
additionalProperties: false
...
