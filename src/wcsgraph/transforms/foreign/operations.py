"""A traced function as a list of operations, and back. A list from a file is checked on the way.

Values are numbered: the inputs first, and then the result of each operation, which is (name,
detail, numbers of its operands...). A fault in a list raises a `ValueError`.
"""

import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

from wcsgraph.engine import ops
from wcsgraph.engine.expression import CONSTANTS, Expr, as_expr, as_number, compute
from wcsgraph.engine.function import Function, Loop
from wcsgraph.engine.primitives import ELEMENTWISE, FloatArray
from wcsgraph.engine.status import Status
from wcsgraph.errors import WcsError

_CONSTANT_TYPES = {"integer": int, "number": float, "truth": bool}
_N_OPERANDS = {
    op: getattr(function, "nin", 1) for op, function in ELEMENTWISE.items()
} | {"where": 3, "guard": 2, "same": 1, "take": 1, "item": 1}  # fmt: skip


class Listing(NamedTuple):
    """The details of operations refer to `tables` and `bodies` by position."""

    n_inputs: int
    operations: tuple[tuple[Any, ...], ...]
    results: tuple[int, ...]
    tables: Sequence[FloatArray]
    bodies: Sequence[Function]


def listing_of(function: Function) -> Listing:
    """The operations in the order of their use, so that one formula always gives one list."""
    numbers = {node: number for number, node in enumerate(function.inputs)}
    operations: list[tuple[Any, ...]] = []
    tables: dict[int, tuple[int, FloatArray]] = {}
    bodies: list[Function] = []

    def detail(node: Expr) -> Any:
        match node.op:
            case "take":
                return tables.setdefault(id(node.detail), (len(tables), node.detail))[0]
            case "loop":
                loop = node.detail
                bodies.append(loop.body)
                return len(bodies) - 1, loop.body.n_variables, loop.limit, loop.optional
            case "root":
                bodies.append(node.detail)
                return len(bodies) - 1, node.detail.n_variables
            case "call":
                raise WcsError("Its formula runs Python code on arrays, which is not data.")
        return int(node.detail) if node.op == "guard" else node.detail

    pending = list(function.outputs[::-1])
    while pending:
        if missing := [arg for arg in pending[-1].args if arg not in numbers]:
            pending += missing[::-1]
        elif (node := pending.pop()) not in numbers:
            operations.append((node.op, detail(node), *(numbers[arg] for arg in node.args)))
            numbers[node] = len(numbers)
    results = tuple(numbers[node] for node in function.outputs)
    used = [table for _, table in tables.values()]
    return Listing(len(function.inputs), tuple(operations), results, used, bodies)


def function_of(listing: Listing) -> Function:
    """The function that a list describes."""
    inputs = tuple(Expr("variable") for _ in range(listing.n_inputs))
    values = list(inputs)
    for op, detail, *numbers in listing.operations:
        values.append(_node(listing, op, detail, [_at(values, number) for number in numbers]))
    outputs = (as_number(_single(_at(values, number))) for number in listing.results)
    return Function(inputs, tuple(outputs), len(inputs))


def _node(listing: Listing, op: str, detail: Any, operands: list[Expr]) -> Expr:
    if op in CONSTANTS:
        return _constant(op, detail)
    if op in ("loop", "root"):
        return _compound_node(listing, op, detail, tuple(as_number(_single(x)) for x in operands))
    if len(operands) != _N_OPERANDS.get(op):
        raise ValueError(f"there is no operation {op!r:.40} on {len(operands)} values")
    if op == "item":
        return Expr(op, (operands[0],), _at(range(_n_results(operands[0])), detail))
    first, *_ = map(_single, operands)
    if op == "same":
        return Expr(op, (as_number(first),))
    if op == "take":
        return ops.take(_at(listing.tables, detail), first)
    return compute(op, *operands, detail=Status(detail) if op == "guard" else None)


def _constant(op: str, detail: Any) -> Expr:
    fits = isinstance(detail, float) or (
        isinstance(detail, int) and abs(detail) <= sys.float_info.max
    )
    if not fits or (op == "integer" and not float(detail).is_integer()):
        raise ValueError(f"the detail of a constant is no {op}")
    return as_expr(_CONSTANT_TYPES[op](detail))


def _compound_node(listing: Listing, op: str, detail: Any, operands: tuple[Expr, ...]) -> Expr:
    index, n_variables, *loop = detail
    traced = _at(listing.bodies, index)
    body = Function(traced.inputs, traced.outputs, _at(range(len(operands) + 1), n_variables))
    spare = len(body.outputs) - n_variables
    if len(operands) != len(body.inputs) or spare < 0 or (op == "loop" and spare != 1):
        raise ValueError(f"a {op} does not fit its body")
    if op == "root":
        return Expr(op, operands, body)
    limit, optional = loop
    if type(limit) is not int or limit < 1:
        raise ValueError(f"a loop has the limit {limit!r:.40}")
    return Expr(op, operands, Loop(body, limit, bool(optional)))


def _at(items: Sequence[Any], number: Any) -> Any:
    if type(number) is not int or not 0 <= number < len(items):
        raise ValueError(f"nothing has the number {number!r:.40}")
    return items[number]


def _n_results(node: Expr) -> int:
    if node.op not in ("loop", "root"):
        return 0
    return int((node.detail.body if node.op == "loop" else node.detail).n_variables)


def _single(node: Expr) -> Expr:
    if node.op in ("loop", "root"):
        raise ValueError(f"a {node.op} has several results")
    return node
