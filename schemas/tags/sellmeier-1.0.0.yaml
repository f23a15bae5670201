%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/sellmeier-1.0.0"
title: The refractive index of a glass
description: >-
  From a wavelength w in micrometres to n, where n^2 = 1 + sum(b w^2 / (w^2 - c)). The inverse lies
  between the resonances on either side of 0.9 micrometres.
type: object
properties:
  name: {type: string}
  b:
    description: The numerators of Sellmeier's formula, one for each resonance.
    $ref: "definitions-1.0.0#/definitions/numbers"
  c:
    description: The squares of the resonances' wavelengths, in square micrometres.
    $ref: "definitions-1.0.0#/definitions/numbers"
required: [b, c]
additionalProperties: false
...
