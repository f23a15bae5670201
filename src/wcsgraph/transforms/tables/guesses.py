"""Where to start solving for the inverse of a map that is known at sample points."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import numpy as np

from wcsgraph.engine import ops
from wcsgraph.engine.expression import Expr, Operand
from wcsgraph.engine.primitives import FloatArray
from wcsgraph.transforms.tables.fields import is_monotonic
from wcsgraph.transforms.tables.segments import Segments

SAMPLES = 1024
BINS = 1024


def sample_indices(shape: Sequence[int]) -> list[np.ndarray]:
    """Indices along each axis, ends included, whose grid has about `SAMPLES` points at most."""
    each = max(2, round(SAMPLES ** (1 / max(1, sum(n > 1 for n in shape)))))
    return [np.linspace(0, n - 1, min(n, each)).round().astype(np.intp) for n in shape]


class Guesses:
    """Made from inputs and outputs, with a row for each axis and a column for each sample."""

    def __init__(self, inputs: FloatArray, outputs: FloatArray) -> None:
        self._centre = inputs.mean(axis=1)
        known = np.isfinite(outputs).all(axis=0)
        self._is_known = bool(known.any())
        if not self._is_known:
            return
        inputs, outputs = inputs[:, known], outputs[:, known]
        self._low = outputs.min(axis=1)
        self._width = np.where(np.ptp(outputs, axis=1) > 0, np.ptp(outputs, axis=1), 1)
        scaled = (outputs.T - self._low) / self._width
        design = np.column_stack([scaled, np.ones(len(scaled))])
        self._affine = np.linalg.lstsq(design, inputs.T, rcond=1e-10)[0].T

        self._bins = int(BINS ** (1 / len(outputs)) + 1e-9)
        middles = np.array(list(product(range(self._bins), repeat=len(outputs)))) + 0.5
        distances = (scaled**2).sum(axis=1) - 2 * middles / self._bins @ scaled.T
        self._nearest = np.ascontiguousarray(inputs[:, distances.argmin(axis=1)])

    def __call__(self, outputs: Sequence[Expr]) -> list[Sequence[Operand]]:
        """A sample with outputs like these, then the best affine inverse, then the centre."""
        if not self._is_known:
            return [self._centre.tolist()]
        scaled = [
            (y - low) / width for y, low, width in zip(outputs, self._low, self._width, strict=True)
        ]
        index: Operand = 0
        for value in scaled:
            index = index * self._bins + ops.clip(ops.floor(value * self._bins), 0, self._bins - 1)
        return [
            [ops.take(row, index) for row in self._nearest],
            [ops.dot(row.tolist(), [*scaled, 1]) for row in self._affine],
            self._centre.tolist(),
        ]


class CurveGuesses:
    """For one input and one output, which may fold back: all the samples in order, however many."""

    def __init__(self, inputs: FloatArray, outputs: FloatArray) -> None:
        (chosen,) = sample_indices(inputs.shape)
        self._others = Guesses(inputs[None, chosen], outputs[None, chosen])
        points = np.column_stack([inputs, outputs])
        self._line = None if is_monotonic(outputs) else Segments(points[:-1], points[1:])

    def __call__(self, outputs: Sequence[Expr]) -> list[Sequence[Operand]]:
        """On a stretch that has this value: from any other, the solver would stop at a fold."""
        others = self._others(outputs)
        return others if self._line is None else [[self._line.input_at(outputs[0])], *others]
