"""An expression graph as a list of instructions, apart from the numbers that it runs on.

Two routes that differ only in their parameters have equal programs, and so share a kernel.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from wcsgraph.engine.expression import Expr
from wcsgraph.engine.function import External, Function, ancestors
from wcsgraph.engine.primitives import FloatArray


class Instruction(NamedTuple):
    """`args` are earlier registers. Inputs fill the first ones, and each instruction the next."""

    op: str
    args: tuple[int, ...]
    detail: Any = None


class Program(NamedTuple):
    n_inputs: int
    instructions: tuple[Instruction, ...]
    outputs: tuple[int, ...]

    def size(self) -> int:
        """The number of instructions, those inside loops included."""
        return sum(i.detail[0].size() if i.op == "loop" else 1 for i in self.instructions)

    def most_work(self) -> int:
        """The instructions that one point runs, if every loop reaches its limit."""
        loops = (detail for op, _, detail in self.instructions if op == "loop")
        inside = sum(limit * body.most_work() for body, limit, _ in loops)
        return 1 + len(self.instructions) + inside


@dataclass
class Arguments:
    """What the ``number``, ``take`` and ``call`` instructions refer to by position."""

    numbers: list[float] = field(default_factory=list)
    tables: list[FloatArray] = field(default_factory=list)
    externals: list[External] = field(default_factory=list)
    _positions: dict[int, int] = field(default_factory=dict, init=False)

    def position(self, items: list[Any], item: Any) -> int:
        """Where a table or an external is in its list. A new one is added."""
        if id(item) not in self._positions:
            self._positions[id(item)] = len(items)
            items.append(item)
        return self._positions[id(item)]


def linearize(function: Function, arguments: Arguments) -> Program:
    """The program of a function, with shared subexpressions computed once. Fills `arguments`."""
    instructions: list[Instruction] = []
    # A number stays an Expr until it is used, and gets a register for each use: parameters that
    # happen to be equal must not change the structure.
    places: dict[Expr, int | Expr] = {node: index for index, node in enumerate(function.inputs)}
    seen: dict[Hashable, int] = {}

    def append(op: str, args: tuple[int, ...], detail: Any) -> int:
        instructions.append(Instruction(op, args, detail))
        return len(function.inputs) + len(instructions) - 1

    def register(place: int | Expr) -> int:
        if isinstance(place, int):
            return place
        arguments.numbers.append(place.detail)
        return append("number", (), len(arguments.numbers) - 1)

    for node in ancestors(function.outputs, _computed_sources, stop=set(places)):
        if node.op == "number":
            places[node] = node
            continue
        sources = [places[source] for source in _computed_sources(node)]
        if node.op == "same" or _is_root_item(node):
            places[node] = sources[0]
        else:
            operands = [s if isinstance(s, int) else s.detail.hex() for s in sources]
            key = node.op, _identity(node), *operands
            if key not in seen:
                args = tuple(map(register, sources))
                seen[key] = append(node.op, args, _detail(node, arguments))
            places[node] = seen[key]
    outputs = tuple(register(places[node]) for node in function.outputs)
    return Program(len(function.inputs), tuple(instructions), outputs)


def _is_root_item(node: Expr) -> bool:
    return node.op == "item" and node.args[0].op == "root"


def _computed_sources(node: Expr) -> Sequence[Expr]:
    return [node.args[0].args[node.detail]] if _is_root_item(node) else node.args


def _identity(node: Expr) -> Hashable:
    return id(node.detail) if node.op in ("take", "loop", "call") else node.detail


def _detail(node: Expr, arguments: Arguments) -> Any:
    match node.op:
        case "loop":
            return linearize(node.detail.body, arguments), node.detail.limit, node.detail.optional
        case "take":
            return arguments.position(arguments.tables, node.detail)
        case "call":
            return arguments.position(arguments.externals, node.detail)
        case "guard":
            return None
    return node.detail
