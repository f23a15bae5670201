%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/correction-1.0.0"
title: A function that is added to the coordinates
description: >-
  It has as many inputs and outputs as the function has inputs. Coordinates that are not on its axes
  pass unchanged.
type: object
properties:
  name: {type: string}
  function:
    description: Of all the coordinates.
    $ref: "definitions-1.0.0#/definitions/transform"
  axes:
    description: Output k of the function is added to the coordinate on axes[k], counted from 0.
    $ref: "definitions-1.0.0#/definitions/axes"
  replaced:
    description: Those of the axes on which the function's output is the new coordinate itself.
    $ref: "definitions-1.0.0#/definitions/axes"
required: [function, axes, replaced]
additionalProperties: false
...
