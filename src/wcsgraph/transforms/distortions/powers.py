"""Sums of products of any powers, as in the polynomials of FITS Paper IV."""

from __future__ import annotations

import math

import numpy as np

from wcsgraph.engine import ops
from wcsgraph.engine.expression import Expr, Operand
from wcsgraph.engine.primitives import FloatArray
from wcsgraph.transforms.base import Outputs, Transform
from wcsgraph.transforms.checks import (
    require_array,
    require_at_most,
)
from wcsgraph.transforms.distortions.polynomial import MOST_COEFFICIENTS

MOST_VARIABLES = 200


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

    def __post_init__(self) -> None:
        require_array(self, "coefficients", None)
        require_array(self, "powers", len(self.coefficients), None)
        require_at_most(self, "coefficients", len(self.coefficients), MOST_COEFFICIENTS, "terms")
        require_at_most(self, "powers", self.n_inputs, MOST_VARIABLES, "inputs")
        factors = int(np.count_nonzero(self.powers))
        require_at_most(self, "powers", factors, MOST_COEFFICIENTS, "entries that are not zero")

    @property
    def n_inputs(self) -> int:
        return int(self.powers.shape[1])

    def formula(self, *inputs: Expr) -> Outputs:
        products: list[Operand] = [
            math.prod(power(x, p) for x, p in zip(inputs, row, strict=True) if p)
            for row in self.powers.tolist()
        ]
        return ops.dot(self.coefficients.tolist(), products)
