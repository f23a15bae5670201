"""Checks on the arrays that a table is made from."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from wcsgraph.engine.primitives import FloatArray
from wcsgraph.transforms.base import Transform
from wcsgraph.transforms.checks import (
    MOST_INPUTS,
    as_array,
    refusal,
    require_at_most,
)

#: Entries that one point reads, over all outputs: the formula has a term for each.
MOST_CORNERS = 4096


def is_monotonic(values: FloatArray, *, repeats: bool = False) -> bool:
    """Whether values only rise or only fall, over a finite range."""
    first, last = float(values[0]), float(values[-1])
    if not math.isfinite(last - first) or (first == last and len(values) > 1):
        return False
    rising = values if first < last else values[::-1]
    return bool(np.all(rising[1:] >= rising[:-1] if repeats else rising[1:] > rising[:-1]))


def require_few_corners(owner: Transform, field: str, along_axes: Sequence[int]) -> None:
    count = owner.n_outputs * math.prod(along_axes)
    require_at_most(owner, field, count, MOST_CORNERS, "entries to read for each point")


def stacked(owner: Transform, field: str, tables: Sequence[Any]) -> FloatArray:
    """The table of each output as one array, with a new first axis."""
    arrays = [as_array(owner, field, table) for table in tables]
    if len({array.shape for array in arrays}) != 1 or not arrays[0].ndim:
        raise refusal(owner, field, "needs an array for each output, all of one shape")
    require_at_most(owner, field, arrays[0].ndim, MOST_INPUTS, "inputs")
    array = np.array(arrays)
    array.flags.writeable = False  # else the field would copy it again
    return array


def for_each_axis(value: Any, ndim: int) -> Any:
    """A lone number holds for all axes."""
    return value if value is None or _is_sequence(value) else [value] * ndim


def arrays_by_axis(nodes: Any) -> Any:
    """With one axis, its nodes may come bare."""
    is_nested = _is_sequence(nodes) and len(nodes) and _is_sequence(nodes[0])
    return nodes if nodes is None or is_nested else [nodes]


def _is_sequence(value: Any) -> bool:
    return isinstance(value, Sequence) or bool(getattr(value, "ndim", 0))
