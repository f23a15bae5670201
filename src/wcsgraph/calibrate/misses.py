"""The formula of a route's residuals, with some parameters as further inputs."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from wcsgraph.calibrate.selectors import Index
from wcsgraph.calibrate.unknowns import filled
from wcsgraph.engine.derivatives import jacobian
from wcsgraph.engine.evaluator import Evaluator
from wcsgraph.engine.expression import Expr
from wcsgraph.engine.function import Function
from wcsgraph.transforms import parts
from wcsgraph.transforms.base import Transform
from wcsgraph.transforms.sky.sphere import direction
from wcsgraph.wcs.sky_axes import SkyAxes, offsets


class Piece(NamedTuple):
    """A step of a route, and the entries of its parameters that are inputs."""

    transform: Transform
    backward: bool
    varying: list[tuple[str, Index]]


class Target(NamedTuple):
    """The outputs of a route that were measured, and the skies among those."""

    axes: tuple[int, ...]
    skies: tuple[SkyAxes, ...]


class Misses:
    """Measured less computed values. On the sky they are arcseconds east and north.

    Each evaluator takes the source's axes, the measured values, and the varying entries. Of the
    entries, those at the positions `free` are unknowns.
    """

    def __init__(self, pieces: Sequence[Piece], target: Target, free: Sequence[int]) -> None:
        self._pieces, self._target = pieces, target
        first = pieces[0]
        self._n_source = first.transform.n_outputs if first.backward else first.transform.n_inputs
        self._n_points = self._n_source + len(target.axes)
        self._free = [self._n_points + position for position in free]
        n_inputs = self._n_points + sum(len(piece.varying) for piece in pieces)
        self._function = Function.trace(self._formula, n_inputs)

    def _formula(self, *inputs: Expr) -> list[Expr]:
        values, measured = inputs[: self._n_source], inputs[self._n_source : self._n_points]
        entries = iter(inputs[self._n_points :])
        for transform, backward, varying in self._pieces:
            changes = filled(transform, {place: next(entries) for place in varying}, object)
            step = (
                parts.with_parameters(transform, changes, checked=False) if changes else transform
            )
            values = (step.inverse if backward else step).apply(*values)
        computed = [values[axis] for axis in self._target.axes]
        misses = [seen - value for seen, value in zip(measured, computed, strict=True)]
        for sky in self._target.skies:
            angles = offsets(direction(*sky.angles(computed)), *sky.angles(measured))
            for axis, angle in zip(sky.axes, angles, strict=True):
                misses[axis] = -angle
        return misses

    @cached_property
    def values(self) -> Evaluator:
        return Evaluator(self._function)

    @cached_property
    def by_unknowns(self) -> Evaluator:
        """The derivatives of all misses by each unknown in turn, and then the misses."""
        return self._slopes(self._free)

    @cached_property
    def by_source(self) -> Evaluator:
        """Likewise, by each axis of the source."""
        return self._slopes(range(self._n_source))

    def _slopes(self, positions: Sequence[int]) -> Evaluator:
        def slopes(*inputs: Expr) -> list[Expr]:
            def misses(*chosen: Expr) -> tuple[Expr, ...]:
                marked = dict(enumerate(inputs)) | dict(zip(positions, chosen, strict=True))
                return self._function(*marked.values())

            values, rows = jacobian(misses, [inputs[position] for position in positions])
            return [*(slope for column in zip(*rows, strict=True) for slope in column), *values]

        return Evaluator.of(slopes, len(self._function.inputs))
