%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/sellmeier_zemax-1.0.0"
title: The refractive index of a glass at a temperature and a pressure
description: >-
  From a wavelength L in micrometres to the index relative to the air around the glass. At the
  temperature T and the pressure P, the index of air is 1 + 1e-8 P (6432.8 + 2949810 L^2 / (146 L^2
  - 1) + air_term L^2 / (41 L^2 - 1)) / (1 + 3.4785e-3 (T - 288.15)). Let that be A, and A0 at the
  reference conditions; let w = L A / A0, n be sellmeier's index at w, and t = T less the reference
  temperature. The output is (n A0 + (n^2 - 1) / (2 n) (D0 t + D1 t^2 + D2 t^3 + (E0 t + E1 t^2) /
  (w^2 - lambda_TK^2))) / A.
type: object
properties:
  name: {type: string}
  b:
    description: The numerators of Sellmeier's formula, one for each resonance.
    $ref: "definitions-1.0.0#/definitions/numbers"
  c:
    description: The squares of the resonances' wavelengths, in square micrometres.
    $ref: "definitions-1.0.0#/definitions/numbers"
  d:
    description: D0, D1 and D2.
    $ref: "definitions-1.0.0#/definitions/numbers"
  e:
    description: E0, E1 and lambda_TK, the last in micrometres.
    $ref: "definitions-1.0.0#/definitions/numbers"
  temperature:
    description: In kelvin.
    type: number
  pressure:
    description: In atmospheres.
    type: number
  reference_temperature:
    description: That at which b and c hold, in kelvin.
    type: number
  reference_pressure:
    description: That at which b and c hold, in atmospheres.
    type: number
  air_term:
    description: The last numerator in the formula for air. Edlen's value is 25540.
    type: number
required: [b, c, d, e, temperature, pressure, reference_temperature, reference_pressure, air_term]
additionalProperties: false
...
