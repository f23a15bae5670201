"""Tables of values on a grid, in any number of dimensions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from wcsgraph.engine import ops
from wcsgraph.engine.expression import Expr, Operand
from wcsgraph.engine.primitives import FloatArray
from wcsgraph.engine.status import Status
from wcsgraph.errors import WcsError
from wcsgraph.fields import refuse_quantities
from wcsgraph.transforms.axes import EDGE_SLACK
from wcsgraph.transforms.base import Outputs, Transform
from wcsgraph.transforms.domains import middle_of
from wcsgraph.transforms.tables import interpolation
from wcsgraph.transforms.tables.fields import arrays_by_axis, for_each_axis
from wcsgraph.transforms.tables.guesses import Guesses, sample_indices

METHODS = ("nearest", "linear", "cubic")
OUTSIDES = ("nan", "edge", "extrapolate")


def is_monotonic(values: FloatArray) -> bool:
    steps = np.diff(values)
    return bool(np.isfinite(values).all() and ((steps > 0).all() or (steps < 0).all()))


class LookupTable(Transform):
    """Interpolates in one table for each output. Entry ``[i, j, ...]`` is at node i of x, j of y.

    So an image, which is indexed ``[y, x]``, is given as ``image.T``. The nodes are at ``origin +
    step * i``, by default 0, 1, 2..., or else `nodes` has their positions along each axis,
    ascending or descending: ``LookupTable([500, 510, 530], nodes=[[0, 100, 400]])``.

    `method` is "nearest" (the smaller coordinate wins a tie), "linear", or "cubic", which has a
    continuous slope. Beyond the outermost nodes, `outside` gives "nan", the value at the "edge",
    a number, or a straight line to "extrapolate". A NaN entry spoils only the points that use it.

    The inverse lies within the table, unless that extrapolates. Where the values fold back, it is
    one of the solutions.
    """

    values: FloatArray
    nodes: tuple[FloatArray, ...] | None = None
    origin: tuple[float, ...] | None = None
    step: tuple[float, ...] | None = None
    method: str = "linear"
    outside: str | float = "nan"

    _settings = ("origin", "step", "outside")

    def __init__(
        self,
        *tables: ArrayLike,
        nodes: Sequence[ArrayLike] | ArrayLike | None = None,
        origin: Sequence[float] | float | None = None,
        step: Sequence[float] | float | None = None,
        method: str = "linear",
        outside: str | float = "nan",
        name: str | None = None,
    ) -> None:
        refuse_quantities(self, tables)
        try:
            values = np.array([np.ma.asarray(table, float).filled(np.nan) for table in tables])
        except (TypeError, ValueError):
            values = np.empty(0)  # refused below
        ndim = values.ndim - 1
        self._assign(
            values=values,
            nodes=nodes,
            origin=for_each_axis(origin, ndim),
            step=for_each_axis(step, ndim),
            method=method,
            outside=outside,
            name=name,
        )

    def __post_init__(self) -> None:
        if self.values.ndim < 2 or not self.values.size:
            raise WcsError("LookupTable: give a filled array for each output, all of one shape.")
        if self.method not in METHODS:
            raise WcsError(f"LookupTable: `method` is one of {METHODS}, not {self.method!r}.")
        if isinstance(self.outside, int | float):
            self._store(outside="nan" if math.isnan(self.outside) else float(self.outside))
        elif self.outside not in OUTSIDES:
            raise WcsError(f"LookupTable: `outside` is a number or one of {OUTSIDES}.")
        if self.nodes is not None:
            if self.origin is not None or self.step is not None:
                raise WcsError("LookupTable: give `nodes`, or `origin` and `step`, but not both.")
            self._store(nodes=arrays_by_axis(self.nodes, "LookupTable: `nodes`"))
        elif {len(self.origin or self._shape), len(self.step or self._shape)} != {self.n_inputs}:
            raise WcsError(f"LookupTable: `origin` and `step` need {self.n_inputs} values each.")
        if (shapes := [axis.shape for axis in self._axes]) != [(n,) for n in self._shape]:
            raise WcsError(f"LookupTable: nodes of shapes {shapes} don't fit {self._shape} values.")
        if not all(map(is_monotonic, self._axes)):
            raise WcsError("LookupTable: each axis needs finite nodes that only rise or only fall.")

    @property
    def n_inputs(self) -> int:
        return self.values.ndim - 1

    @property
    def n_outputs(self) -> int:
        return len(self.values)

    @property
    def _shape(self) -> tuple[int, ...]:
        return self.values.shape[1:]

    @property
    def _grid(self) -> list[tuple[float, float, int]]:
        n = self.n_inputs
        return list(zip(self.origin or [0.0] * n, self.step or [1.0] * n, self._shape, strict=True))

    @cached_property
    def _axes(self) -> Sequence[FloatArray]:
        if self.nodes is not None:
            return self.nodes
        return [origin + step * np.arange(count) for origin, step, count in self._grid]

    def formula(self, *inputs: Expr) -> Outputs:
        if self.outside == "edge":
            pairs = zip(inputs, self._axes, strict=True)
            inputs = tuple(ops.clip(x, nodes.min(), nodes.max()) for x, nodes in pairs)
        values = self._extrapolated(*inputs)
        if self.outside == "nan":
            return [ops.guard(within(inputs, self._axes), value) for value in values]
        if isinstance(self.outside, float):
            values = [
                ops.where(within(inputs, self._axes), value, self.outside) for value in values
            ]
            return [ops.guard(ops.every(~ops.isnan(x) for x in inputs), v) for v in values]
        return values

    def _extrapolated(self, *inputs: Operand) -> list[Expr]:
        stencils = [self._stencil(axis, x) for axis, x in enumerate(inputs)]
        return [interpolation.blend(table, stencils) for table in self.values]

    def _stencil(self, axis: int, x: Operand) -> interpolation.Stencil:
        nodes = self._axes[axis]
        if self.nodes is None:
            origin, step, count = self._grid[axis]
            cell = interpolation.on_grid((x - origin) / step, count)
        else:
            cell = interpolation.among(nodes, x)
        if self.method == "nearest":
            onward = cell.fraction > 0.5 if nodes[0] <= nodes[-1] else cell.fraction >= 0.5
            return [(cell.lower + onward, 1)]
        if self.method == "cubic":
            return interpolation.cubic(cell, nodes)
        return interpolation.linear(cell)

    @property
    def has_inverse(self) -> bool:
        solvable = self.method != "nearest" and self.n_outputs >= self.n_inputs
        return self._is_sorted or (solvable and min(self._shape) > 1)

    @cached_property
    def _is_sorted(self) -> bool:
        """Whether this is one column of known values that, gaps apart, only rise or only fall."""
        if self.values.shape[:-1] != (1,) or self.values.dtype == object:
            return False
        known = self.values[~np.isnan(self.values)]
        return bool(known.size) and is_monotonic(known)

    def inverse_formula(self, *outputs: Expr) -> Outputs:
        if self._is_sorted and (self.method != "cubic" or self._shape == (1,)):
            found: Sequence[Expr] = [self._read_backwards(outputs[0])]
        else:
            found = ops.solve(self._extrapolated, outputs, *self.first_guesses(*outputs))
        if self.outside == "extrapolate":
            return found
        return [ops.guard(within(found, self._axes), x, Status.NO_SOLUTION) for x in found]

    def _read_backwards(self, value: Expr) -> Expr:
        (kept,) = np.nonzero(~np.isnan(self.values[0]))
        values, nodes = self.values[0, kept], self._axes[0][kept]
        cell = interpolation.among(values, value)
        closest = cell.lower + (cell.fraction > 0.5)
        miss = abs(value - ops.take(values, closest))
        on_node = miss <= 4 * np.finfo(float).eps * abs(value)
        if self.method == "nearest" or len(kept) == 1:
            return ops.guard(on_node, ops.take(nodes, closest), Status.NO_SOLUTION)
        x = interpolation.interpolate(nodes, [cell])
        if len(kept) == self._shape[0]:
            return x
        # Across a gap, or beyond an end that is one, only the nodes themselves have values.
        whole = ops.take(np.diff(kept), cell.lower) == 1
        whole &= ((cell.fraction >= 0) | (kept[0] == 0)) & (
            (cell.fraction <= 1) | (kept[-1] == self._shape[0] - 1)
        )
        x = ops.where(whole, x, ops.take(nodes, closest))
        return ops.guard(whole | on_node, x, Status.NO_SOLUTION)

    def first_guesses(self, *outputs: Expr) -> list[Sequence[Operand]]:
        if self.values.dtype == object:
            return [middle_of(self)]
        if self._is_sorted and not np.isnan(self.values).any():
            cell = interpolation.among(self.values[0], outputs[0])
            return [[interpolation.interpolate(self._axes[0], [cell])]]
        return self._guesses(outputs)

    def _middle(self, after: Sequence[float]) -> Sequence[float]:
        return [float(np.median(nodes)) for nodes in self._axes]

    @cached_property
    def _guesses(self) -> Guesses:
        chosen = sample_indices(self._shape)
        inputs = np.meshgrid(*map(np.take, self._axes, chosen), indexing="ij")
        outputs = self.values[np.ix_(np.arange(self.n_outputs), *chosen)]
        return Guesses(np.reshape(inputs, (self.n_inputs, -1)), outputs.reshape(self.n_outputs, -1))

    def _arguments_shown(self) -> list[str]:
        return [
            "nodes=..." if text.startswith("nodes=") else text
            for text in super()._arguments_shown()
        ]


def within(inputs: Sequence[Operand], axes: Sequence[FloatArray]) -> Expr:
    """Whether a point is between the outermost nodes of each axis, to within rounding."""
    slacks = [EDGE_SLACK * (np.ptp(nodes) or abs(nodes[0])) for nodes in axes]
    return ops.every(
        (x >= float(nodes.min() - slack)) & (x <= float(nodes.max() + slack))
        for x, nodes, slack in zip(inputs, axes, slacks, strict=True)
    )
