"""A formula as data: a list of operations, which a file can hold without holding code."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY
from functools import cached_property
from typing import Any

import numpy as np

from wcsgraph.engine import ops
from wcsgraph.engine.expression import CONSTANTS, Expr, Operand, as_expr, as_number, compute
from wcsgraph.engine.function import Function, Loop
from wcsgraph.engine.primitives import ELEMENTWISE
from wcsgraph.engine.status import Status
from wcsgraph.errors import WcsError
from wcsgraph.transforms.base import Outputs, Transform

MOST_AXES = 1000
#: Of loops within loops, the product of their limits.
MOST_ITERATIONS = 10**7

_CONSTANT_TYPES = {"integer": int, "number": float, "truth": bool}
_N_OPERANDS = {
    op: getattr(function, "nin", 1) for op, function in ELEMENTWISE.items()
} | {"where": 3, "guard": 2, "same": 1, "take": 1, "item": 1}  # fmt: skip


class Formula(Transform):
    """A formula that was traced and kept as data. Make one with `Formula.of`.

    Values are numbered: the inputs first, and then the result of each of `operations`, which is
    (name, detail, numbers of its operands...). `results` are the numbers of the outputs.
    """

    n_inputs: int
    operations: tuple[tuple[Any, ...], ...]
    results: tuple[int, ...]
    _: KW_ONLY
    tables: tuple[Any, ...] = ()
    bodies: tuple[Formula, ...] = ()
    backward: Formula | None = None
    guesses: tuple[Formula, ...] = ()

    @classmethod
    def of(
        cls,
        function: Callable[..., Outputs],
        n_inputs: int,
        inverse: Callable[..., Outputs] | None = None,
    ) -> Formula:
        """Trace a function that is written like a `formula`, and its exact inverse if known."""

        def outputs(*inputs: Expr) -> Sequence[Operand]:
            result = function(*inputs)
            return result if isinstance(result, Sequence) else [result]

        traced = _listed(Function.trace(outputs, n_inputs))
        return traced._replace(backward=cls.of(inverse, traced.n_outputs)) if inverse else traced

    @classmethod
    def copy_of(cls, transform: Transform) -> Formula:
        """What a transform computes, forwards and backwards, without its class."""
        kind, n_outputs = type(transform), transform.n_outputs
        copy = cls.of(transform.apply, transform.n_inputs)
        own_inverse = kind.inverse_formula, kind._inverted
        if own_inverse != (Transform.inverse_formula, Transform._inverted):
            backward = cls.of(transform.inverse.apply, n_outputs) if transform.has_inverse else None
            return copy._replace(backward=backward)
        if kind.first_guesses is Transform.first_guesses:
            return copy

        def guess(index: int) -> Formula:
            return cls.of(lambda *y: list(transform.first_guesses(*y)[index]), n_outputs)

        count = len(transform.first_guesses(*(Expr("variable") for _ in range(n_outputs))))
        return copy._replace(guesses=[guess(index) for index in range(count)])

    def __post_init__(self) -> None:
        self._store(tables=[np.asarray(table, np.float64).ravel() for table in self.tables])
        inverses = [*self.guesses, *([self.backward] if self.backward else [])]
        try:
            if not all(isinstance(part, Formula) for part in (*self.bodies, *inverses)):
                raise ValueError("its parts must be formulas")
            if any((f.n_inputs, f.n_outputs) != (self.n_outputs, self.n_inputs) for f in inverses):
                raise ValueError("its inverse has other axes")
            if not 0 <= self.n_inputs <= MOST_AXES or not self._function.outputs:
                raise ValueError(f"it needs outputs, and at most {MOST_AXES} inputs")
            if self._iterations > MOST_ITERATIONS:
                raise ValueError(f"it may loop more than {MOST_ITERATIONS} times")
        except (LookupError, TypeError, ValueError) as error:
            raise WcsError(f"The formula is damaged: {error}.") from None

    @property
    def n_outputs(self) -> int:
        return len(self.results)

    @property
    def has_inverse(self) -> bool:
        return self.backward is not None or self.n_outputs >= self.n_inputs

    def formula(self, *inputs: Expr) -> Outputs:
        return self._function(*inputs)

    def inverse_formula(self, *outputs: Expr) -> Outputs:
        return self.backward.apply(*outputs) if self.backward else super().inverse_formula(*outputs)

    def first_guesses(self, *outputs: Expr) -> list[Sequence[Operand]]:
        return [guess.apply(*outputs) for guess in self.guesses] or super().first_guesses(*outputs)

    def _arguments_shown(self) -> list[str]:
        name = [] if self.name is None else [f"name={self.name!r}"]
        return [f"<{len(self.operations)} operations on {self.n_inputs} inputs>", *name]

    @cached_property
    def _iterations(self) -> int:
        loops = [detail for op, detail, *_ in self.operations if op == "loop"]
        inner = [limit * self.bodies[body]._iterations for body, _, limit, _ in loops]
        return int(max([1, *inner, *(body._iterations for body in self.bodies)]))

    @cached_property
    def _function(self) -> Function:
        values = [Expr("variable") for _ in range(self.n_inputs)]
        for op, detail, *numbers in self.operations:
            values.append(self._node(op, detail, [_at(values, number) for number in numbers]))
        outputs = (as_number(_single(_at(values, number))) for number in self.results)
        return Function(tuple(values[: self.n_inputs]), tuple(outputs), self.n_inputs)

    def _node(self, op: str, detail: Any, operands: list[Expr]) -> Expr:
        if op in CONSTANTS:
            return as_expr(_CONSTANT_TYPES[op](detail))
        if op in ("loop", "root"):
            return self._compound_node(op, detail, tuple(as_number(_single(x)) for x in operands))
        if len(operands) != _N_OPERANDS.get(op):
            raise ValueError(f"there is no operation {op!r:.40} on {len(operands)} values")
        if op == "item":
            return Expr(op, (operands[0],), _at(range(_n_results(operands[0])), detail))
        first, *_ = map(_single, operands)
        if op == "same":
            return Expr(op, (as_number(first),))
        if op == "take":
            return ops.take(_at(self.tables, detail), first)
        return compute(op, *operands, detail=Status(detail) if op == "guard" else None)

    def _compound_node(self, op: str, detail: Any, operands: tuple[Expr, ...]) -> Expr:
        index, n_variables, *loop = detail
        traced = _at(self.bodies, index)._function
        body = Function(traced.inputs, traced.outputs, _at(range(len(operands) + 1), n_variables))
        spare = len(body.outputs) - n_variables
        if len(operands) != len(body.inputs) or spare < 0 or (op == "loop" and spare != 1):
            raise ValueError(f"a {op} does not fit its body")
        if op == "root":
            return Expr(op, operands, body)
        limit, optional = loop
        return Expr(op, operands, Loop(body, max(1, int(limit)), bool(optional)))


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


def _listed(function: Function) -> Formula:
    """The operations in the order of their use, so that one formula always gives one list."""
    numbers = {node: number for number, node in enumerate(function.inputs)}
    operations: list[tuple[Any, ...]] = []
    tables: dict[int, Any] = {}
    bodies: list[Formula] = []

    def detail(node: Expr) -> Any:
        match node.op:
            case "take":
                tables.setdefault(id(node.detail), node.detail)
                return list(tables).index(id(node.detail))
            case "loop":
                loop = node.detail
                bodies.append(_listed(loop.body))
                return len(bodies) - 1, loop.body.n_variables, loop.limit, loop.optional
            case "root":
                bodies.append(_listed(node.detail))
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
    return Formula(
        len(function.inputs),
        tuple(operations),
        results,
        tables=tuple(tables.values()),
        bodies=tuple(bodies),
    )
