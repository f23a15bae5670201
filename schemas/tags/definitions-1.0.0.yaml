%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/definitions-1.0.0"
title: What the schemas of several tags share
definitions:
  transform:
    tag: "asdf://wcsgraph/tags/*"
  frame:
    tag: "asdf://wcsgraph/tags/*_frame-*"
  numbers:
    description: An array of float64, as nested lists or as an ndarray.
    anyOf:
      - {type: array, items: {type: [number, array]}}
      - {tag: "tag:stsci.edu:asdf/core/ndarray-1.*"}
  axes:
    type: array
    items: {type: integer, minimum: 0}
  limits:
    description: The lower and the upper limit of each axis. Either may be infinite.
    type: array
    items: {type: array, items: {type: number}, minItems: 2, maxItems: 2}
  units:
    description: As astropy.units spells them.
    type: array
    items: {type: string}
    minItems: 1
  axis_names:
    type: array
    items: {type: string}
  physical_types:
    description: UCD1+ words, or anything after "custom:".
    type: array
    items: {type: [string, "null"]}
  uncertainties:
    type: array
    items: {type: [number, "null"]}
  quantity:
    type: object
    properties:
      type: {enum: [quantity]}
      value: {type: [number, array]}
      unit: {type: string}
    required: [type, value, unit]
    additionalProperties: false
  location:
    description: Geocentric x, y and z.
    type: object
    properties:
      type: {enum: [location]}
      xyz: {$ref: "#/definitions/quantity"}
    required: [type, xyz]
    additionalProperties: false
  time:
    description: The sum of two Julian days. The format only says how to print it.
    type: object
    properties:
      type: {enum: [time]}
      jd: {type: array, minItems: 2, maxItems: 2}
      scale: {type: string}
      format: {type: string}
      location: {anyOf: [{type: "null"}, {$ref: "#/definitions/location"}]}
    required: [type, jd, scale]
    additionalProperties: false
  reference_frame:
    description: >-
      A frame of astropy.coordinates or of sunpy, by its name. Its attributes are plain values or
      the objects defined here. With data it is a position, such as that of an observer.
    type: object
    properties:
      type: {enum: [reference_frame]}
      name: {type: string}
      attributes:
        type: object
        additionalProperties:
          anyOf:
            - {type: [string, number, boolean, array]}
            - {tag: "tag:stsci.edu:asdf/core/ndarray-1.*"}
            - {$ref: "#/definitions/time"}
            - {$ref: "#/definitions/quantity"}
            - {$ref: "#/definitions/location"}
            - {$ref: "#/definitions/representation"}
            - {$ref: "#/definitions/reference_frame"}
      data: {$ref: "#/definitions/representation"}
    required: [type, name, attributes]
    additionalProperties: false
  representation:
    description: A representation or differential of astropy.coordinates, by its class's name.
    type: object
    properties:
      type: {enum: [representation]}
      name: {type: string}
      components: {type: object, additionalProperties: {$ref: "#/definitions/quantity"}}
      differentials: {type: object, additionalProperties: {$ref: "#/definitions/representation"}}
    required: [type, name, components, differentials]
    additionalProperties: false
...
