%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/grating_wavelength-1.0.0"
title: The wavelength that a grating sends from one direction to another
description: >-
  (alpha_in, alpha_out) becomes (alpha_in, (alpha_in + alpha_out) / (order * groove_density)).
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
