%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/sellmeier_zemax-1.0.0"
title: The refractive index of a glass at a temperature and a pressure
description: >-
  b and c are Sellmeier's terms at the reference conditions, d is D0, D1, D2 and e is E0, E1,
  lambda_TK of Schott's thermal model. Wavelengths are in micrometres, temperatures in kelvin and
  pressures in atmospheres. air_term is the last numerator in Edlen's formula for air.
type: object
properties:
  name: {type: string}
  b: {$ref: "definitions-1.0.0#/definitions/numbers"}
  c: {$ref: "definitions-1.0.0#/definitions/numbers"}
  d: {$ref: "definitions-1.0.0#/definitions/numbers"}
  e: {$ref: "definitions-1.0.0#/definitions/numbers"}
  temperature: {type: number}
  pressure: {type: number}
  reference_temperature: {type: number}
  reference_pressure: {type: number}
  air_term: {type: number}
required: [b, c, d, e, temperature, pressure, reference_temperature, reference_pressure, air_term]
additionalProperties: false
...
