"""Models made of others, and those that only move values between axes."""

from dataclasses import replace
from typing import Any

import astropy.units as u

from wcsgraph import transforms as tf
from wcsgraph.interop.inverses import chained, settled
from wcsgraph.interop.models import read_part
from wcsgraph.interop.nodes import Node, magnitude, unit_of
from wcsgraph.interop.registry import Measured, Units, Unread, reads
from wcsgraph.interop.units import conversion, input_names, is_ratio, padded

MOST_AXES = 1000
_OPERATORS = {"add": "+", "subtract": "-", "multiply": "*", "divide": "/", "power": "**"}


@reads("transform/compose")
def compose(node: Node) -> Measured:
    parts, units = [], node.units
    for link in _flattened(node):
        part, units = read_part(replace(link, units=units))
        parts.append(part)
    return Measured(chained(parts), units)


@reads("transform/concatenate")
def concatenate(node: Node) -> Measured:
    parts, waiting = [], node.units
    units: Units = ()
    for member in _flattened(node):
        part, given = read_part(replace(member, units=waiting))  # it takes as many as it needs
        parts.append(part)
        waiting, units = waiting[part.n_inputs :], units + given
    return Measured(tf.Stack(*parts), units)


def _flattened(node: Node) -> list[Node]:
    """astropy nests in pairs. A loop undoes that, where recursion would fail on a long chain."""
    flat: list[Node] = []
    pending = [(part, 1) for part in _operands(node)[::-1]]
    while pending:
        part, depth = pending.pop()
        extras = ["name", "inverse", *["bounding_box"] * node.source.bounded]
        if depth > 10**4:
            raise node.error("a model holds itself")
        if part.kind == node.kind and not any(part.tree.get(extra) for extra in extras):
            pending += [(inner, depth + 1) for inner in _operands(part)[::-1]]
        else:
            flat.append(part)
    return flat


def _operands(node: Node) -> list[Node]:
    operands = node["forward"]
    if not isinstance(operands, list) or not all(isinstance(item, Node) for item in operands):
        raise node.error("`forward` must be a list of tagged transforms")
    if not operands:
        raise node.error("`forward` is empty")
    return operands


@reads(*(f"transform/{name}" for name in _OPERATORS))
def arithmetic(node: Node) -> Measured:
    operator = _OPERATORS[node.kind.removeprefix("transform/")]
    (left, units), *others = (part.measured(units=node.units) for part in _operands(node))
    for right, right_units in others:
        if len(right_units) != len(units):
            raise node.error("the two sides have different numbers of outputs")
        pairs = list(zip(units, right_units, strict=True))
        try:
            if operator in "+-":
                before, units = units, tuple(_unit_of_sum(a, b) for a, b in pairs)
                left = tf.Chain(left, *first) if (first := conversion(before, units)) else left
                steps = conversion(right_units, units)
            elif operator == "**":
                if not all(unit is None or is_ratio(unit) for unit in units):
                    raise Unread  # the unit of the result depends on the exponent's value
                steps = conversion(right_units, (u.one,) * len(units))
                bases = conversion(units, (u.one,) * len(units))
                left, units = tf.Chain(left, *bases) if bases else left, (None,) * len(units)
            else:
                steps, power = [], 1 if operator == "*" else -1
                units = tuple(a if b is None else (a or u.one) * b**power for a, b in pairs)
        except u.UnitsError as error:
            raise node.error(f"the units of the two sides don't fit: {error}") from None
        left = tf.Arithmetic(operator, left, tf.Chain(right, *steps) if steps else right)
    return Measured(left, units)


def _unit_of_sum(left: Any, right: Any) -> Any:
    if left is not None and right is not None:
        return left
    unit = right if left is None else left
    return u.one if is_ratio(unit) else unit


@reads("transform/fix_inputs")
def fix_inputs(node: Node) -> Measured:
    model, fixed = node["forward"]
    count = len(model["inputs"]) if "inputs" in model else model.transform().n_inputs
    names = input_names(model, count)
    values = {
        names.index(key) if isinstance(key, str) else int(key): value
        for key, value in zip(fixed["keys"], fixed["values"], strict=True)
    }
    free = iter(padded(node.units, count))
    arriving = tuple(unit_of(values[k]) if k in values else next(free) for k in range(count))
    transform, units = read_part(replace(model, units=arriving))
    fixing = tf.FixAxes({axis: float(magnitude(value)) for axis, value in values.items()}, count)
    return Measured(fixing | settled(transform), units)


@reads("transform/identity")
def identity(node: Node) -> Measured:
    count = axis_count(node, node.get("n_dims", 1))
    return Measured(tf.Identity(count), padded(node.units, count))


@reads("transform/remap_axes")
def remap_axes(node: Node) -> Measured:
    remap = tf.Remap(*node["mapping"], n_inputs=node.get("n_inputs"))
    units = padded(node.units, axis_count(node, remap.n_inputs))
    return Measured(remap, tuple(units[axis] for axis in remap.axes))


@reads("astropy.org:astropy/transform/units_mapping")
def units_mapping(node: Node) -> Measured:
    """The numbers stay, in the units that it takes, and are then called by other units."""
    inputs, gives = node["unit_inputs"], tuple(out.get("unit") for out in node["unit_outputs"])
    takes = tuple(entry.get("unit") for entry in inputs)
    allowed = [entry.get("equivalencies") for entry in inputs]
    try:
        steps = conversion(padded(node.units, len(takes)), takes, allowed)
    except u.UnitsError as error:
        raise node.error(f"the units of the inputs don't fit: {error}") from None
    return Measured(steps[0] if steps else tf.Identity(len(takes)), gives)


def axis_count(node: Node, count: object) -> int:
    if type(count) is not int or not 1 <= count <= MOST_AXES:
        raise node.error(f"the number of axes must be from 1 to {MOST_AXES}, not {count!r:.40}")
    return count
