"""Reads a broken line backwards, however it jumps and folds."""

import numpy as np

from wcsgraph.engine import ops
from wcsgraph.engine.expression import Expr
from wcsgraph.engine.primitives import FloatArray
from wcsgraph.engine.status import Status
from wcsgraph.transforms.tables.interpolation import last_not_above


class Segments:
    """Straight segments between rows of (input, output). Where they overlap, the first counts."""

    def __init__(self, starts: FloatArray, ends: FloatArray) -> None:
        known = np.isfinite(starts + ends).all(axis=1)
        starts, ends = starts[known], ends[known]
        run, rise = (ends - starts).T
        slopes = np.divide(run, rise, out=np.zeros_like(run), where=rise != 0)
        spans = np.sort([starts[:, 1], ends[:, 1]], axis=0).T
        # Each segment also takes what rounding carries past its ends, unless another is there.
        slack = 1e-9 * abs(rise) + 4 * np.spacing(abs(spans).max(axis=1))
        self._edges, owners = _first_covering(np.vstack([spans, spans + np.outer(slack, [-1, 1])]))
        lines = np.column_stack([starts, slopes])
        nowhere = np.full((1, 3), np.nan)
        self._inputs, self._outputs, self._slopes = np.vstack([lines, lines, nowhere])[owners].T

    def input_at(self, output: Expr) -> Expr:
        place = last_not_above(self._edges, output)
        rise = output - ops.take(self._outputs, place)
        x = ops.take(self._inputs, place) + rise * ops.take(self._slopes, place)
        return ops.guard((output >= float(self._edges[0])) & ~ops.isnan(x), x, Status.NO_SOLUTION)


def _first_covering(spans: FloatArray) -> tuple[FloatArray, np.ndarray]:
    """Ascending edges, and the first span that covers the stretch after each, or one past the last.

    A span is two overlapping blocks of 2**k stretches. The blocks are halved, from the largest.
    """
    edges = np.unique(spans) if spans.size else np.zeros(1)
    low, high = np.searchsorted(edges, spans).T
    levels = np.frexp(high - low)[1] - 1
    owners = np.full(len(edges), len(spans))  # of the block that starts at each edge
    for level in range(levels.max(initial=-1), -1, -1):
        size = 2**level
        owners[size:] = np.minimum(owners[size:], owners[:-size])
        (chosen,) = np.nonzero(levels == level)
        np.minimum.at(owners, low[chosen], chosen)
        np.minimum.at(owners, high[chosen] - size, chosen)
    changes = np.append(True, np.diff(owners) != 0)
    return edges[changes], owners[changes]
