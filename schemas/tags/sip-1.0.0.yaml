%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/sip-1.0.0"
title: Simple Imaging Polynomial distortion
description: >-
  Takes and gives a pixel (x, y), counted from 0. Its offsets from the origin are (u, v).
type: object
properties:
  name: {type: string}
  a:
    description: >-
      [p, q] multiplies u**p * v**q in what is added to x. FITS's A_p_q.
    $ref: "definitions-1.0.0#/definitions/numbers"
  b:
    description: >-
      [p, q] multiplies u**p * v**q in what is added to y. FITS's B_p_q.
    $ref: "definitions-1.0.0#/definitions/numbers"
  origin:
    description: A pixel (x, y). FITS's CRPIX, less 1.
    $ref: "definitions-1.0.0#/definitions/numbers"
  ap:
    description: >-
      FITS's AP_p_q. With bp, it is a rough inverse of the same form, from which the exact one is
      solved.
    $ref: "definitions-1.0.0#/definitions/numbers"
  bp:
    description: FITS's BP_p_q.
    $ref: "definitions-1.0.0#/definitions/numbers"
required: [a, b, origin]
additionalProperties: false
...
