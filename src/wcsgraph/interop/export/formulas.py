"""Spells a closed formula out in astropy's arithmetic models, one layer of operations at a time.

That serves every transform which neither branches nor iterates, a user's own too.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from astropy.modeling import math_functions as functions
from astropy.modeling import models

from wcsgraph.engine.expression import CONSTANTS, Expr
from wcsgraph.engine.function import Formula, Function, ancestors
from wcsgraph.interop.export.wiring import Model, chained, fed, picking, stacked, zero_within

# Past this many operations the model would take seconds to save, and is better wrapped.
MOST_OPERATIONS = 400

_OPERATIONS: dict[str, Callable[[], Model]] = {
    "absolute": functions.AbsoluteUfunc,
    "add": functions.AddUfunc,
    "arccos": functions.ArccosUfunc,
    "arcsin": functions.ArcsinUfunc,
    "arctan2": functions.Arctan2Ufunc,
    "cos": functions.CosUfunc,
    "cosd": lambda: functions.Deg2radUfunc() | functions.CosUfunc(),
    "divide": functions.True_divideUfunc,
    "exp": functions.ExpUfunc,
    "floor": lambda: models.Identity(1) - _fraction(),
    "log": functions.LogUfunc,
    "multiply": functions.MultiplyUfunc,
    "negative": functions.NegativeUfunc,
    "power": functions.PowerUfunc,
    "rint": functions.RintUfunc,
    "same": lambda: models.Identity(1),
    "sin": functions.SinUfunc,
    "sind": lambda: functions.Deg2radUfunc() | functions.SinUfunc(),
    "sqrt": functions.SqrtUfunc,
    "subtract": functions.SubtractUfunc,
    "tan": functions.TanUfunc,
}


class Operation(NamedTuple):
    model: Model
    operands: Sequence[Expr]


class _InexpressibleError(Exception):
    pass


def spelled_out(formula: Formula, n_inputs: int) -> Model | None:
    """None where the formula needs more than astropy's arithmetic."""
    function = Function.trace(formula, n_inputs)
    nodes = [node for node in function.nodes if node.op not in CONSTANTS]
    if len(nodes) > MOST_OPERATIONS:
        return None
    try:
        operations = {node: _operation(node, function.inputs[0]) for node in function.nodes}
    except _InexpressibleError:
        return None
    return _in_layers(function, operations)


def _operation(node: Expr, any_input: Expr) -> Operation:
    """A condition becomes a number: 0 where it holds, and NaN where it does not."""
    args = node.args
    constant, other = None, any_input
    if len(args) == 2 and {arg.op for arg in args} & CONSTANTS:
        other, fixed = sorted(args, key=lambda arg: arg.op in CONSTANTS)
        constant = float(fixed)
    match node.op:
        case "truth":
            return Operation(models.Const1D(0 if node.detail else math.nan), [any_input])
        case "integer" | "number":
            return Operation(models.Const1D(float(node)), [any_input])
        case "add" if constant is not None:
            return Operation(models.Shift(constant), [other])
        case "multiply" if constant is not None:
            return Operation(models.Scale(constant), [other])
        case "guard" | "and":
            return Operation(functions.AddUfunc(), args)
        case "less" | "less_equal":
            least = math.ulp(0) if node.op == "less" else 0
            if constant == (math.inf if other is args[0] else -math.inf):
                return Operation(zero_within(-math.inf, math.inf), [other])
            return Operation(functions.SubtractUfunc() | zero_within(least, math.inf), args[::-1])
        case op if op in _OPERATIONS:
            return Operation(_OPERATIONS[op](), args)
    raise _InexpressibleError


def _fraction() -> Model:
    return models.Mapping((0, 0)) | models.Identity(1) & models.Const1D(1) | functions.ModUfunc()


def _in_layers(function: Function, operations: dict[Expr, Operation]) -> Model:
    """Each layer does all that is ready, and hands on the values that are still needed."""

    def operands(node: Expr) -> Sequence[Expr]:
        return operations[node].operands if node in operations else ()

    depth = dict.fromkeys(function.inputs, 0)
    last_use: dict[Expr, float] = defaultdict(int)
    used = ancestors(function.outputs, operands, stop=set(depth))
    for node in used:
        depth[node] = 1 + max(depth[operand] for operand in operands(node))
        for operand in operands(node):
            last_use[operand] = max(last_use[operand], depth[node])
    last_use.update(dict.fromkeys(function.outputs, math.inf))

    layers, live = [], list(function.inputs)
    for level in range(1, max(depth.values()) + 1):
        ready = [node for node in used if depth[node] == level]
        kept = [node for node in live if last_use[node] > level]
        wanted = [*(operand for node in ready for operand in operands(node)), *kept]
        parts = [operations[node].model for node in ready]
        parts += [models.Identity(len(kept))] if kept else []
        layers.append(fed(_places(wanted, live), len(live), stacked(*parts)))
        live = ready + kept
    return chained(*layers, picking(_places(function.outputs, live), len(live)))


def _places(wanted: Sequence[Expr], among: Sequence[Expr]) -> list[int]:
    places = {node: place for place, node in enumerate(among)}
    return [places[node] for node in wanted]
