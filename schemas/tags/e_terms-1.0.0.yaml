%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/e_terms-1.0.0"
title: Removes the elliptic terms of aberration
description: >-
  The unit vector r goes to the direction of r - vector + (r . vector) r.
type: object
properties:
  name: {type: string}
  vector: {$ref: "definitions-1.0.0#/definitions/numbers"}
required: [vector]
additionalProperties: false
...
