%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/snell-1.0.0"
title: Refraction of a ray into a medium
description: >-
  (wavelength, alpha, beta) becomes (wavelength, alpha / n, beta / n), where alpha and beta are
  direction cosines along the surface. Both are NaN where no ray has them.
type: object
properties:
  name: {type: string}
  medium:
    description: >-
      Gives the relative refractive index n from the wavelength. Without it, the first input is n
      itself.
    $ref: "definitions-1.0.0#/definitions/transform"
additionalProperties: false
...
