%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/formula-1.0.0"
title: A formula as a list of operations
description: >-
  Values are numbered from 0, the inputs first and then the result of each operation. An operation
  is its name, a detail, and the numbers of its operands. results are the numbers of the outputs.

  Most names are those of NumPy's functions, with a null detail; sind and cosd take degrees. The
  detail of integer, number and truth is a constant. guard gives its second operand where the first
  holds and else NaN, for the reason in its detail. same gives its operand. take gives an entry of
  the table whose number is the detail.

  The detail of loop is [body, n, limit, optional]. The body is given n values of state and the other
  operands, and gives the next state and whether to stop. An optional loop is skipped where the first
  operand is 0. The detail of root is [body, n]: it gives its first n operands, which are a zero of
  the body. item picks one result of either.

  backward is the exact inverse. Without it the inverse is solved, starting from guesses.
type: object
properties:
  name: {type: string}
  n_inputs: {type: integer, minimum: 0}
  operations: {type: array}
  results: {$ref: "definitions-1.0.0#/definitions/axes"}
  tables: {type: array, items: {$ref: "definitions-1.0.0#/definitions/numbers"}}
  bodies: {type: array, items: {tag: "asdf://wcsgraph/tags/formula-1.*"}}
  backward: {tag: "asdf://wcsgraph/tags/formula-1.*"}
  guesses: {type: array, items: {tag: "asdf://wcsgraph/tags/formula-1.*"}}
required: [n_inputs, operations, results]
additionalProperties: false
...
