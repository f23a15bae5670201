"""Reads a model's bounding box, in each of the forms that files have had."""

import math
from typing import Any

import numpy as np

from wcsgraph.engine.primitives import FloatArray
from wcsgraph.interop.nodes import Node, magnitude
from wcsgraph.interop.registry import Units
from wcsgraph.interop.units import input_names


def has_box(model: Node) -> bool:
    """A table that is given none has its own ends for a box."""
    return "bounding_box" in model or (model.kind == "transform/tabular" and "points" in model)


def read_boxes(model: Node, units: Units) -> FloatArray:
    """Limits of shape (boxes, inputs, 2). A compound box has one for each key."""
    box, names = model.get("bounding_box"), input_names(model, len(units))

    def axis(name: Any) -> int:
        if name not in (*names, *range(len(names))):
            raise model.error(f"the bounding box is on {name!r}, which is not one of {names}")
        return names.index(name) if isinstance(name, str) else int(name)

    def limits(intervals: dict[Any, Any]) -> list[Any]:
        pairs: list[Any] = [[-math.inf, math.inf]] * len(units)
        for name, pair in intervals.items():
            pairs[axis(name)] = magnitude(pair, units[axis(name)])
        return pairs

    if box is None:
        ends = [[min(points), max(points)] for points in model["points"]]
        return np.array([limits(dict(enumerate(ends)))], np.float64)
    if not isinstance(box, Node):  # the oldest form lists the last axis first
        pairs = [box] if len(units) == 1 and len(box) == 2 else box
        if len(pairs) != len(units):
            raise model.error(f"the bounding box has {len(pairs)} axes, not {len(units)}")
        return np.array([limits(dict(enumerate(pairs[::-1])))], np.float64)
    if "cbbox" not in box:
        return np.array([limits(box["intervals"])], np.float64)
    selectors = [selector["argument"] for selector in box["selector_args"]]
    boxes = []
    for entry in box["cbbox"]:
        chosen = {name: [key, key] for name, key in zip(selectors, entry["key"], strict=True)}
        boxes.append(limits(entry["bbox"]["intervals"] | chosen))
    return np.array(boxes, np.float64)
