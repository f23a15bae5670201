"""Which of many polygons a point is in, by two binary searches.

Horizontal lines through all the vertices cut the polygons into trapezoids. The first search finds
the strip between two lines, and the second the trapezoid within the strip.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wcsgraph.engine import ops
from wcsgraph.engine.expression import Expr
from wcsgraph.engine.primitives import FloatArray
from wcsgraph.transforms.base import Outputs
from wcsgraph.transforms.checks import (
    refusal,
    require_at_most,
)
from wcsgraph.transforms.regions.labellers import Labeller, by_label, require_labels
from wcsgraph.transforms.tables.interpolation import last_not_above

# Neighbours may overlap through rounding, by this part of the area around all the polygons.
OVERLAP_SLACK = 1e-12
#: Their number can grow as the square of that of the vertices.
MOST_TRAPEZOIDS = 2_000_000
# Beyond this, areas would overflow.
FURTHEST_VERTEX = 1e150


class _Trapezoids(NamedTuple):
    """In order of strip, and then of x. A side is three rows: x and y of a vertex, and dx/dy."""

    lines: FloatArray
    strips: np.ndarray
    labels: FloatArray
    left: FloatArray
    right: FloatArray


class LabelPolygons(Labeller):
    """Labels polygons, each a list of (x, y) vertices: ``{1: [(0, 0), (9, 0), (0, 9)], ...}``.

    They may touch but not overlap. A point on an edge belongs to the polygon on the side of larger
    x, or of larger y if the edge is level.
    """

    labels: tuple[int | float, ...]
    vertices: tuple[FloatArray, ...]

    _settings = ("labels",)

    def __init__(self, vertices: Mapping[Any, ArrayLike], *, name: str | None = None) -> None:
        labels, polygons = by_label(self, "vertices", vertices)
        self._assign(labels=labels, vertices=polygons, name=name)

    def __post_init__(self) -> None:
        require_labels(self, self.labels, len(self.vertices))
        for label, polygon in zip(self.labels, self.vertices, strict=True):
            if not _is_polygon(polygon):
                rule = "must be three or more finite (x, y) points that enclose an area"
                raise refusal(self, "vertices", f"of polygon {label} {rule}")
        lines, strips, labels, left, right = self._trapezoids
        slack = OVERLAP_SLACK * np.ptp(np.concatenate(self.vertices), axis=0).prod()
        heights = np.diff(lines)[strips]
        for y in (lines[strips], lines[strips + 1]):
            starts, ends = _x_at(left, y), _x_at(right, y)
            for k in np.flatnonzero((starts - ends) * heights > slack)[:1]:
                raise refusal(self, "vertices", f"of polygon {labels[k]:g} make edges that cross")
            overlaps = (ends[:-1] - starts[1:]) * heights[1:] * (np.diff(strips) == 0)
            for k in np.flatnonzero(overlaps > slack)[:1]:
                pair = f"{labels[k]:g} and {labels[k + 1]:g}"
                raise refusal(self, "vertices", f"make the polygons {pair} overlap")

    @cached_property
    def _trapezoids(self) -> _Trapezoids:
        owners = np.repeat(np.arange(len(self.labels)), list(map(len, self.vertices)))
        one = np.concatenate(self.vertices)
        other = np.concatenate([np.roll(polygon, 1, axis=0) for polygon in self.vertices])
        # From its lower end, an edge is the same numbers in both of the polygons that share it.
        rising = one[:, 1:] < other[:, 1:]
        low, high = np.where(rising, one, other).T, np.where(rising, other, one).T
        lines = np.unique(one[:, 1])
        first, last = np.searchsorted(lines, [low[1], high[1]])
        count = int((last - first).sum()) // 2
        require_at_most(self, "vertices", count, MOST_TRAPEZOIDS, "trapezoids between them")
        edges = np.repeat(np.arange(len(one)), last - first)
        strips = np.concatenate(list(map(np.arange, first, last)))
        across, up = (high - low)[:, edges]
        sides = np.vstack([low[:, edges], across / up])
        middles = _x_at(sides, lines[strips]) + _x_at(sides, lines[strips + 1])
        left, right = np.lexsort([middles, owners[edges], strips]).reshape(-1, 2).T
        order = np.lexsort([middles[left] + middles[right], strips[left]])
        left, right = left[order], right[order]
        labels = np.array(self.labels, np.float64)[owners[edges[left]]]
        return _Trapezoids(lines, strips[left], labels, sides[:, left], sides[:, right])

    def formula(self, x: Expr, y: Expr) -> Outputs:
        lines, strips, labels, left, right = self._trapezoids

        def edge(side: FloatArray, index: Expr) -> Any:
            return _x_at([ops.take(row, index) for row in side], y)

        firsts = np.searchsorted(strips, np.arange(len(lines) + 1))
        strip = last_not_above(lines, y)
        index, end = ops.take(firsts, strip), ops.take(firsts, strip + 1)
        for power in reversed(range(int(np.diff(firsts).max() - 1).bit_length())):
            further = index + 2**power
            index = ops.where((further < end) & (edge(left, further) <= x), further, index)
        inside = (y >= lines[0]) & (index < end) & (edge(left, index) <= x)
        label = ops.where(x < edge(right, index), ops.take(labels, index), np.nan)
        return ops.guard(inside, label)

    def _extents(self) -> dict[float, FloatArray]:
        boxes = (np.array([polygon.min(axis=0), polygon.max(axis=0)]) for polygon in self.vertices)
        return dict(zip(self.labels, boxes, strict=True))

    def _arguments_shown(self) -> list[str]:
        return [f"<{len(self.labels)} polygons>", *super()._arguments_shown()[2:]]


def _x_at(side: Any, y: Any) -> Any:
    return side[0] + (y - side[1]) * side[2]


def _is_polygon(vertices: FloatArray) -> bool:
    if vertices.shape[1:] != (2,) or len(vertices) < 3:
        return False
    return bool((abs(vertices) < FURTHEST_VERTEX).all() and np.ptp(vertices, axis=0).all())
