%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/grating-1.0.0"
title: Diffraction of a ray by a grating
description: >-
  (wavelength, alpha, beta) becomes (wavelength, order * groove_density * wavelength - alpha,
  -beta), where alpha and beta are direction cosines across and along the grooves.
type: object
properties:
  name: {type: string}
  groove_density:
    description: Grooves in one unit of length, the unit being that of the wavelength.
    type: number
  order:
    description: The order of diffraction.
    type: number
required: [groove_density, order]
additionalProperties: false
...
