"""Derivatives of code that can't be traced, by central differences.

No one step suits every unit, so steps shrink until two in a row give the same slope. The first is
a small part of the input. Where that drowns in rounding, as near 0, a wide one is tried too.
"""

import math
import sys
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from wcsgraph.engine.primitives import FloatArray

ArrayFunction = Callable[..., Sequence[FloatArray]]

NARROW_STEP = 1e-4
WIDE_STEP = 1e-2
# From one step to the next. It is no fraction, or values of few digits would agree by chance.
SHRINKAGE = math.e**2
MOST_STEPS = 16
# Relative differences between two slopes in a row: one that is good enough,
TOLERANCE = 1e-6
# one after which a larger one is due to rounding,
CREDIBLE = 1e-2
# and the one that two zeros count as, since the steps may have been too small to show.
FLAT = 1e-3
# A change on one side that is this many times that on the other.
JUMP = 10
SLOPES_AT_ONCE = 1 << 15


def differences(function: ArrayFunction, *arrays: FloatArray) -> list[FloatArray]:
    """The derivatives of each output by each input, row after row."""
    points, values = np.array(arrays), np.array(function(*arrays))
    slopes = np.full((len(values), *points.shape), np.nan)
    axes, indices = np.nonzero(np.isfinite(points) & np.isfinite(values).any(axis=0))
    for start in range(0, len(axes), SLOPES_AT_ONCE):
        axis, index = axes[start : start + SLOPES_AT_ONCE], indices[start : start + SLOPES_AT_ONCE]
        slopes[:, axis, index] = _Lines(function, points[:, index], values[:, index], axis).slopes()
    return [slope for row in slopes for slope in row]


class _Lines:
    """Points, each to be moved along one axis. Arrays have a column for each."""

    def __init__(
        self,
        function: ArrayFunction,
        points: FloatArray,
        values: FloatArray,
        axes: NDArray[np.intp],
    ) -> None:
        self._function, self._points, self._values = function, points, values
        self._moves = np.arange(len(points))[:, None] == axes

    def slopes(self) -> FloatArray:
        size = np.abs(self._points).sum(axis=0, where=self._moves)
        defined = np.isfinite(self._values)
        slopes, errors = self._refined(NARROW_STEP * size, defined & (size > 1e-100))
        doubtful = defined & (errors > TOLERANCE) & ((slopes != 0) | (size < 1))
        others, other_errors = self._refined(WIDE_STEP * (size + 1), doubtful)
        return np.where((other_errors < errors) | np.isnan(slopes), others, slopes)

    def _refined(
        self, step: FloatArray, wanted: NDArray[np.bool_]
    ) -> tuple[FloatArray, FloatArray]:
        """The best slopes from this step down, and their relative errors."""
        best, errors = np.full(wanted.shape, np.nan), np.full(wanted.shape, np.inf)
        coarse, _ = self._quotients(step, wanted)
        for _ in range(MOST_STEPS):
            if not wanted.any():
                break
            step = step / SHRINKAGE
            fine, rounding = self._quotients(step, wanted)
            flat = (coarse == 0) & (fine == 0)
            error = np.abs(coarse - fine) / np.maximum(np.abs(coarse), np.abs(fine))
            error = np.where(flat, FLAT, np.maximum(error, rounding))
            better = wanted & (~(errors < CREDIBLE) | ~flat & (error < errors))
            extrapolated = fine + (fine - coarse) / (SHRINKAGE**2 - 1)
            best = np.where(better, np.where(error <= TOLERANCE, extrapolated, coarse), best)
            errors = np.where(better, error, errors)
            coarse, wanted = fine, better & ~flat & ~(error <= TOLERANCE)
        return best, np.where(np.isnan(errors), np.inf, errors)

    def _quotients(
        self, step: FloatArray, wanted: NDArray[np.bool_]
    ) -> tuple[FloatArray, FloatArray]:
        """The slopes over one step, and the relative errors that rounding alone gives them."""
        slopes, errors = np.full((2, *wanted.shape), np.nan)
        used = np.flatnonzero(wanted.any(axis=0))
        if not used.size:
            return slopes, errors
        points, value, step = self._points[:, used], self._values[:, used], step[used]
        move = self._moves[:, used] * step
        around = np.array(self._function(*np.hstack([points + move, points - move])))
        rise, fall = around[:, : used.size] - value, value - around[:, used.size :]
        # Beside a jump or the edge of a domain, the other side has to do.
        rise = np.where(np.isnan(rise) | (np.abs(rise) > JUMP * np.abs(fall)), fall, rise)
        fall = np.where(np.isnan(fall) | (np.abs(fall) > JUMP * np.abs(rise)), rise, fall)
        slopes[:, used] = (rise + fall) / (2 * step)
        errors[:, used] = sys.float_info.epsilon * np.abs(value / (rise + fall))
        return slopes, errors
