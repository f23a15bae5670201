"""Axes whose coordinates are tabulated, as by FITS's ``-TAB`` (Paper III, section 6)."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from wcsgraph.engine import ops
from wcsgraph.engine.expression import ZERO, Expr, Operand
from wcsgraph.engine.primitives import FloatArray
from wcsgraph.engine.status import Status
from wcsgraph.errors import WcsError
from wcsgraph.transforms.base import Outputs, Transform
from wcsgraph.transforms.spectral.segments import Segments
from wcsgraph.transforms.tables.guesses import Guesses, sample_indices
from wcsgraph.transforms.tables.interpolation import Cell, interpolate, last_not_above, on_grid

#: In cells: how far rounding may carry a point past an edge.
SLACK = 1e-9


class TabularAxes(Transform):
    """Interpolates linearly in `coordinates`, of shape (n, length of axis 1, ..., of axis n).

    ``indices[k]`` has the input at each entry along axis k, by default 1, 2, 3... It ascends or
    descends. A value that is repeated makes a jump, and itself belongs to the entry before the
    jump. The table reaches half a cell beyond each end, and is NaN from there on.

    Output number `longitude`, if any, is in degrees and wraps, to start at `lowest_longitude`.
    Where the coordinates fold back, the inverse is one of the solutions: with one axis, the first.
    """

    coordinates: FloatArray
    indices: tuple[FloatArray, ...] = ()
    longitude: int | None = None
    lowest_longitude: float = 0.0

    _settings = ("lowest_longitude",)

    def __post_init__(self) -> None:
        n_axes, *lengths = self.coordinates.shape or (0,)
        if n_axes != len(lengths) or not self.coordinates.size or not n_axes:
            raise WcsError(
                "TabularAxes: `coordinates` needs an array of n dimensions for each of n axes, "
                f"not the shape {self.coordinates.shape}."
            )
        given = self.indices if len(self.indices) else [np.arange(n) + 1 for n in lengths]
        self._store(indices=[np.asarray(index, np.float64) for index in given])
        if (shapes := [index.shape for index in self.indices]) != [(n,) for n in lengths]:
            raise WcsError(
                f"TabularAxes: `indices` of shapes {shapes} don't fit {lengths} entries."
            )
        if not all(map(_is_ordered, self.indices)):
            raise WcsError("TabularAxes: each of `indices` must be finite, and ascend or descend.")
        if self.longitude not in (None, *range(n_axes)):
            raise WcsError(f"TabularAxes: `longitude` is an output from 0 to {n_axes - 1}.")

    @property
    def n_inputs(self) -> int:
        return len(self.coordinates)

    def formula(self, *inputs: Expr) -> Outputs:
        cells = list(map(_cell, self.indices, inputs))
        inside = ops.every(map(_is_within, self.indices, inputs))
        values = [ops.guard(inside, interpolate(table, cells)) for table in self.coordinates]
        return self._wrapped(values, self.lowest_longitude)

    def inverse_formula(self, *outputs: Expr) -> Outputs:
        if self.coordinates.dtype == object:
            raise WcsError("TabularAxes: fit `coordinates` in the forward direction.")
        if self.longitude is not None:
            table = self.coordinates[self.longitude]
            middle = float(np.nanmin(table) + np.nanmax(table)) / 2
            outputs = tuple(self._wrapped(outputs, middle - 180))
        if self.n_inputs == 1:
            return self._segments.input_at(outputs[0])
        positions = self._solved_positions(outputs)
        inputs, reached = zip(*map(_input_at, self.indices, positions), strict=True)
        found = ops.every([*reached, *map(_is_within, self.indices, inputs)])
        return [ops.guard(found, x, Status.NO_SOLUTION) for x in inputs]

    def _wrapped(self, values: Sequence[Expr], lowest: float) -> list[Expr]:
        return [
            value - 360 * ops.floor((value - lowest) / 360) if axis == self.longitude else value
            for axis, value in enumerate(values)
        ]

    def _solved_positions(self, outputs: Sequence[Expr]) -> list[Operand]:
        """In entries from 0, where the table has no jumps to stop a solver."""
        lengths = self.coordinates.shape[1:]
        free = [axis for axis, length in enumerate(lengths) if length > 1]
        if not free:
            raise WcsError("TabularAxes: a table of one entry for several axes has no inverse.")

        def placed(unknowns: Sequence[Expr]) -> list[Operand]:
            return [unknowns[free.index(k)] if k in free else ZERO for k in range(len(lengths))]

        def values(*unknowns: Expr) -> list[Expr]:
            cells = list(map(on_grid, placed(unknowns), lengths))
            return [interpolate(table, cells) for table in self.coordinates]

        starts = [[start[axis] for axis in free] for start in self._guesses(outputs)]
        return placed(ops.solve(values, outputs, *starts))

    @cached_property
    def _guesses(self) -> Guesses:
        chosen = sample_indices(self.coordinates.shape[1:])
        positions = np.array(np.meshgrid(*chosen, indexing="ij"), np.float64)
        values = self.coordinates[np.ix_(np.arange(self.n_inputs), *chosen)]
        return Guesses(positions.reshape(self.n_inputs, -1), values.reshape(self.n_inputs, -1))

    @cached_property
    def _segments(self) -> Segments:
        """The cells of a table of one axis, and after them the half cells beyond its ends."""
        points = np.stack([self.indices[0], self.coordinates[0]], axis=1)
        if len(points) == 1:
            return Segments(points, points)
        (real,) = np.nonzero(np.diff(self.indices[0]))
        ends, inner = points[[real[0], real[-1] + 1]], points[[real[0] + 1, real[-1]]]
        return Segments(
            np.vstack([points[real], ends]), np.vstack([points[real + 1], 1.5 * ends - 0.5 * inner])
        )

    def _arguments_shown(self) -> list[str]:
        return [text for text in super()._arguments_shown() if not text.startswith("indices=")]


def _is_ordered(index: FloatArray) -> bool:
    steps = np.diff(index) * np.sign(index[-1] - index[0])
    has_length = len(index) == 1 or index[0] != index[-1]
    return bool(np.isfinite(index).all() and has_length and (steps >= 0).all())


def _cell(index: FloatArray, x: Expr) -> Cell:
    steps = np.diff(index)
    if len(set(steps)) <= 1:
        return on_grid((x - float(index[0])) / float(steps[0] if steps.size else 1), len(index))
    # Searching from the far end gives a value on a boundary to the earlier cell.
    real = np.flatnonzero(steps)[::-1]
    backward = -int(np.sign(index[-1] - index[0]))
    lower = ops.take(real, last_not_above(backward * index[real + 1], backward * x))
    return Cell(lower, (x - ops.take(index, lower)) / ops.take(steps, lower))


def _is_within(index: FloatArray, x: Expr) -> Expr:
    values = np.unique(index)
    margins = (0.5 + SLACK) * (np.diff(values)[[0, -1]] if len(values) > 1 else np.ones(2))
    return (x >= float(values[0] - margins[0])) & (x <= float(values[-1] + margins[1]))


def _input_at(index: FloatArray, position: Operand) -> tuple[Expr, Expr]:
    """The input at a position among the entries, and whether that lies outside every jump."""
    cell = on_grid(position, len(index))
    in_jump = ops.take(np.append(np.diff(index), 1), cell.lower) == 0
    on_entry = abs(cell.fraction - ops.rint(cell.fraction)) <= SLACK
    return interpolate(index, [cell]), ~in_jump | on_entry
