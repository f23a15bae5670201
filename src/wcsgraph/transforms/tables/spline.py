"""B-splines of any degree, and their tensor products."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from wcsgraph.engine import ops
from wcsgraph.engine.expression import ONE, ZERO, Expr, Operand
from wcsgraph.engine.primitives import FloatArray
from wcsgraph.engine.status import Status
from wcsgraph.errors import WcsError
from wcsgraph.fields import refuse_quantities
from wcsgraph.transforms.base import Outputs, Transform
from wcsgraph.transforms.domains import middle_of
from wcsgraph.transforms.linear import require_finite
from wcsgraph.transforms.tables import interpolation
from wcsgraph.transforms.tables.fields import arrays_by_axis, for_each_axis
from wcsgraph.transforms.tables.guesses import Guesses, sample_indices
from wcsgraph.transforms.tables.lookup import OUTSIDES, within


class BSpline(Transform):
    """An array of coefficients for each output, with a dimension for each input, as in SciPy.

    An axis with n coefficients and degree k has n + k + 1 `knots`, and runs from ``knots[k]`` to
    ``knots[n]``. Beyond, `outside` gives "nan", the value at the "edge", or the outermost piece
    to "extrapolate". So a SciPy spline is ``BSpline(s.c, knots=s.t, degree=s.k)``.
    """

    coefficients: FloatArray
    knots: tuple[FloatArray, ...]
    degree: tuple[int, ...]
    outside: str = "nan"

    def __init__(
        self,
        *coefficients: ArrayLike,
        knots: Sequence[ArrayLike] | ArrayLike,
        degree: Sequence[int] | int = 3,
        outside: str = "nan",
        name: str | None = None,
    ) -> None:
        refuse_quantities(self, coefficients)
        degrees = for_each_axis(degree, np.ndim(coefficients[0]) if coefficients else 0)
        self._assign(
            coefficients=coefficients, knots=knots, degree=degrees, outside=outside, name=name
        )

    def __post_init__(self) -> None:
        require_finite(self, "coefficients", max(2, self.coefficients.ndim))
        self._store(knots=arrays_by_axis(self.knots, "BSpline: `knots`"))
        if self.outside not in OUTSIDES:
            raise WcsError(f"BSpline: `outside` is one of {OUTSIDES}, not {self.outside!r}.")
        if not len(self.knots) == len(self.degree) == self.n_inputs:
            raise WcsError(f"BSpline needs `knots` and a `degree` for {self.n_inputs} axes.")
        for knots, k, n in zip(self.knots, self.degree, self.coefficients.shape[1:], strict=True):
            if type(k) is not int or not 0 <= k < n or knots.shape != (n + k + 1,):
                raise WcsError(
                    f"BSpline: {knots.size} knots don't fit {n} coefficients of degree {k}. There "
                    "must be degree + 1 more knots than coefficients."
                )
            if not (np.isfinite(knots).all() and min(np.diff(knots)) >= 0 and knots[k] < knots[n]):
                raise WcsError("BSpline: `knots` must be finite and in ascending order.")

    @property
    def n_inputs(self) -> int:
        return self.coefficients.ndim - 1

    @property
    def n_outputs(self) -> int:
        return len(self.coefficients)

    @property
    def has_inverse(self) -> bool:
        return self.n_outputs >= self.n_inputs and all(self.degree)

    @property
    def _ranges(self) -> list[FloatArray]:
        """The knots from one end of each axis to the other."""
        return [knots[k : len(knots) - k] for knots, k in zip(self.knots, self.degree, strict=True)]

    def formula(self, *inputs: Expr) -> Outputs:
        if self.outside == "edge":
            pairs = zip(inputs, self._ranges, strict=True)
            inputs = tuple(ops.clip(x, knots[0], knots[-1]) for x, knots in pairs)
        valid = within(inputs, self._ranges) if self.outside == "nan" else True
        return [ops.guard(valid, value) for value in self._extrapolated(*inputs)]

    def _extrapolated(self, *inputs: Expr) -> list[Expr]:
        stencils = list(map(_basis, self.knots, self.degree, inputs))
        return [interpolation.blend(table, stencils) for table in self.coefficients]

    def inverse_formula(self, *outputs: Expr) -> Outputs:
        found = ops.solve(self._extrapolated, outputs, *self.first_guesses(*outputs))
        valid = self.outside == "extrapolate" or within(found, self._ranges)
        return [ops.guard(valid, x, Status.NO_SOLUTION) for x in found]

    def first_guesses(self, *outputs: Expr) -> list[Sequence[Operand]]:
        if self.coefficients.dtype == object:
            return [middle_of(self)]
        return self._guesses(outputs)

    def _middle(self, after: Sequence[float]) -> Sequence[float]:
        return [float(knots.mean()) for knots in self._ranges]

    @cached_property
    def _guesses(self) -> Guesses:
        counts = [8 * len(knots) for knots in self._ranges]
        axes = [
            np.linspace(knots[0], knots[-1], count)[chosen]
            for knots, count, chosen in zip(
                self._ranges, counts, sample_indices(counts), strict=True
            )
        ]
        inputs = np.reshape(np.meshgrid(*axes), (self.n_inputs, -1))
        return Guesses(inputs, np.array(self._values(*inputs)))


def _basis(knots: FloatArray, degree: int, x: Expr) -> interpolation.Stencil:
    """The B-splines that are not zero at x, by the recurrence of Cox and de Boor."""
    spans = np.arange(degree, len(knots) - degree - 1)
    spans = spans[knots[spans] < knots[spans + 1]]
    span = ops.take(spans, interpolation.last_not_above(knots[spans], x))
    near = {k: ops.take(knots, span + k) for k in range(1 - degree, degree + 1)}
    weights = [ONE]
    for order in range(1, degree + 1):
        raised = [ZERO]
        for j, weight in enumerate(weights):
            start, end = near[j + 1 - order], near[j + 1]
            share = weight / (end - start)
            raised[-1:] = [raised[-1] + (end - x) * share, (x - start) * share]
        weights = raised
    return [(span + (j - degree), weight) for j, weight in enumerate(weights)]
