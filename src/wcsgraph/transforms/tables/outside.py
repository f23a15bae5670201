"""What a table gives beyond its outermost nodes: the meanings of the field `outside`."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from wcsgraph.engine import ops
from wcsgraph.engine.expression import Expr
from wcsgraph.engine.primitives import FloatArray
from wcsgraph.engine.status import Status
from wcsgraph.transforms.axes import EDGE_SLACK
from wcsgraph.transforms.base import Transform
from wcsgraph.transforms.checks import (
    as_array,
    require,
)


def checked_outside(
    owner: Transform, outside: Any, words: Sequence[str] = ("nan", "edge", "extrapolate")
) -> str | float:
    """One of the words, or a number that is not NaN."""
    if isinstance(outside, str) and outside in words:
        return outside
    rule = f"must be a number or one of {', '.join(map(repr, words))}"
    require(owner, "outside", type(outside) in (int, float), rule)
    number = float(as_array(owner, "outside", outside))
    return "nan" if math.isnan(number) else number


def bounded_values(
    extrapolated: Callable[..., list[Expr]],
    inputs: Sequence[Expr],
    nodes: Sequence[FloatArray],
    outside: str | float,
) -> list[Expr]:
    if outside == "extrapolate":
        return extrapolated(*inputs)
    if outside == "edge":
        pairs = zip(inputs, nodes, strict=True)
        return extrapolated(*(ops.clip(x, along.min(), along.max()) for x, along in pairs))
    inside = _within(inputs, nodes)
    if isinstance(outside, str):
        return [ops.guard(inside, value) for value in extrapolated(*inputs)]
    known = ops.every(~ops.isnan(x) for x in inputs)
    return [ops.guard(known, ops.where(inside, value, outside)) for value in extrapolated(*inputs)]


def bounded_solution(
    inputs: Sequence[Expr], nodes: Sequence[FloatArray], outside: str | float
) -> Sequence[Expr]:
    """A solution for the extrapolated table is none, beyond the nodes of one that is not."""
    if outside == "extrapolate":
        return inputs
    inside = _within(inputs, nodes)
    return [ops.guard(inside, x, Status.NO_SOLUTION) for x in inputs]


def _within(inputs: Sequence[Expr], nodes: Sequence[FloatArray]) -> Expr:
    """Whether a point is between the outermost nodes of each axis, to within rounding."""
    slacks = [EDGE_SLACK * (np.ptp(along) or abs(along[0])) for along in nodes]
    return ops.every(
        (x >= float(along.min() - slack)) & (x <= float(along.max() + slack))
        for x, along, slack in zip(inputs, nodes, slacks, strict=True)
    )
