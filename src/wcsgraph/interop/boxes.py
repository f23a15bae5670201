"""Reads a model's bounding box, in each of the forms that files have had."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from wcsgraph.engine.primitives import FloatArray
from wcsgraph.interop.nodes import Node
from wcsgraph.interop.quantities import unit_of
from wcsgraph.interop.registry import Units
from wcsgraph.interop.units import input_names, input_number


def has_box(model: Node) -> bool:
    """A table that is given none has its own ends for a box."""
    return "bounding_box" in model or (model.kind == "transform/tabular" and "points" in model)


def read_boxes(model: Node, units: Units) -> FloatArray:
    """Limits of shape (boxes, inputs, 2). A compound box has one for each key."""
    names = input_names(model, len(units))

    def limits(intervals: Iterable[tuple[Any, Any]]) -> FloatArray:
        box = np.tile([-math.inf, math.inf], (len(units), 1))
        for name, pair in intervals:
            axis = input_number(model, names, name)
            box[axis] = model.floats("bounding_box", pair, units[axis], shape=(2,))
        return box

    if "bounding_box" not in model:
        return np.array([limits(enumerate(map(_ends, table_points(model))))])
    if not isinstance(box := model["bounding_box"], Node):  # the oldest form: the last axis first
        pairs = model.values("bounding_box")
        pairs = [pairs] if len(units) == 1 and len(pairs) == 2 else pairs
        if len(pairs) != len(units):
            raise model.error(f"the bounding box has {len(pairs)} axes, not {len(units)}")
        return np.array([limits(enumerate(pairs[::-1]))])
    if "cbbox" not in box:
        return np.array([limits(_intervals(box))])
    return np.array([limits(intervals) for intervals in _compound_intervals(box)])


def table_points(table: Node) -> list[Any]:
    """For each input of a table, an array or a quantity."""
    axes = []
    for given in table.values("points"):
        points, unit = table.floats("points", given, shape=(None,)), unit_of(given)
        if not points.size:
            raise table.error("an axis has no `points`")
        axes.append(points if unit is None else points << unit)
    return axes


def _ends(points: Any) -> list[Any]:
    return [points.min(), points.max()]


def _intervals(box: Node) -> list[tuple[Any, Any]]:
    box.accept("ignore", "order")  # the intervals name their inputs
    return list(box.value("intervals", dict).items())


def _compound_intervals(box: Node) -> Iterator[list[tuple[Any, Any]]]:
    """Each box is no wider than its key, on the inputs that choose it."""
    box.accept("ignore", "order")
    selectors = box.parts("selector_args")
    for selector in selectors:
        selector.accept("ignore")
    if not (entries := box.parts("cbbox")):
        raise box.error("`cbbox` is empty")
    for entry in entries:
        if len(keys := entry.values("key")) != len(selectors):
            raise box.error("a `key` needs a value for each of `selector_args`")
        chosen = [(s["argument"], [key, key]) for s, key in zip(selectors, keys, strict=True)]
        yield _intervals(entry.part("bbox")) + chosen
