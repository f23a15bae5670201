"""Sums of products of any powers, as in the polynomials of FITS Paper IV."""

from __future__ import annotations

import math

from numpy.typing import ArrayLike

from wcsgraph.engine import ops
from wcsgraph.engine.expression import Expr, Operand
from wcsgraph.engine.primitives import FloatArray
from wcsgraph.errors import WcsError
from wcsgraph.transforms.base import Outputs, Transform
from wcsgraph.transforms.linear import require_finite


def power(base: Expr, exponent: float) -> Expr:
    """Zero to a negative or fractional power is zero, and so is its slope there."""
    if exponent >= 0 and float(exponent).is_integer():
        return base**exponent
    return ops.where(base == 0, 0, ops.where(base == 0, 1, base) ** exponent)


class PowerSum(Transform):
    """The sum over m of ``coefficients[m] * x**powers[m, 0] * y**powers[m, 1] * ...``.

    Powers may be negative or fractional. A term is zero where such a power is taken of zero.
    """

    coefficients: FloatArray
    powers: FloatArray

    n_outputs = 1
    _settings = ("powers",)

    def __init__(
        self, coefficients: ArrayLike, powers: ArrayLike, *, name: str | None = None
    ) -> None:
        self._assign(coefficients=coefficients, powers=powers, name=name)

    def __post_init__(self) -> None:
        require_finite(self, "coefficients", 1)
        require_finite(self, "powers", 2)
        if len(self.powers) != len(self.coefficients):
            raise WcsError("PowerSum: `powers` needs one row for each of the `coefficients`.")

    @property
    def n_inputs(self) -> int:
        return int(self.powers.shape[1])

    def formula(self, *inputs: Expr) -> Outputs:
        products: list[Operand] = [
            math.prod(power(x, p) for x, p in zip(inputs, row, strict=True) if p)
            for row in self.powers.tolist()
        ]
        return ops.dot(self.coefficients.tolist(), products)
