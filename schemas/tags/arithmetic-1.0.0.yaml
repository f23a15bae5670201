%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/arithmetic-1.0.0"
title: Two transforms combined output by output
description: >-
  Both sides take the same inputs. A side with one output goes with each output of the other.
type: object
properties:
  name: {type: string}
  operator: {enum: ["+", "-", "*", "/", "**"]}
  left: {$ref: "definitions-1.0.0#/definitions/transform"}
  right: {$ref: "definitions-1.0.0#/definitions/transform"}
required: [operator, left, right]
additionalProperties: false
...
