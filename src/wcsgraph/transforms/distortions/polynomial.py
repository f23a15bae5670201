"""Polynomials in any number of variables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wcsgraph.engine import ops
from wcsgraph.engine.expression import Expr, Operand
from wcsgraph.engine.primitives import FloatArray
from wcsgraph.errors import WcsError
from wcsgraph.fields import refuse_quantities, unmasked
from wcsgraph.transforms.base import Outputs, Transform
from wcsgraph.transforms.linear import require_finite

Terms = ArrayLike | Mapping[tuple[int, ...], float]


def power_series(coefficients: Any, variables: Sequence[Operand]) -> Expr:
    """The sum of ``coefficients[i, j, ...] * x**i * y**j * ...``, by Horner's rule."""
    rows = coefficients.tolist() if isinstance(coefficients, np.ndarray) else coefficients
    first, *others = variables
    return ops.horner([power_series(row, others) for row in rows] if others else rows, first)


def coefficient_array(terms: Terms) -> ArrayLike:
    """An array of coefficients as it is, or the one for a mapping from powers to coefficients."""
    if not isinstance(terms, Mapping):
        return terms
    if len({np.shape(powers) for powers in terms}) != 1 or np.min(list(terms)) < 0:
        raise WcsError(f"Each term needs one power, from 0 up, for each variable: {terms!r:.200}.")
    array = np.zeros(np.max(list(terms), axis=0) + 1)
    for powers, coefficient in terms.items():
        array[powers] = coefficient
    return array


def padded_together(arrays: Sequence[ArrayLike]) -> FloatArray:
    """Coefficient arrays of any degrees as one, with a new first axis."""
    shapes = [np.shape(array) for array in arrays]
    if len(set(map(len, shapes))) != 1 or not shapes[0]:
        raise WcsError("Give an array for each output, each with one dimension for each input.")
    together = np.zeros((len(arrays), *np.max(shapes, axis=0)))
    for target, array, shape in zip(together, arrays, shapes, strict=True):
        target[tuple(map(slice, shape))] = unmasked(array)
    return together


class Polynomial(Transform):
    """One polynomial for each output, all in the same inputs.

    Each is an array in which ``[i, j, ...]`` multiplies ``x**i * y**j * ...``, or a mapping from
    those powers to coefficients: ``Polynomial([500, 0.1, 1e-5])``, or in two variables
    ``Polynomial({(1, 0): 1, (2, 0): 1e-6}, {(0, 1): 1})``.
    """

    coefficients: FloatArray

    def __init__(self, *polynomials: Terms, name: str | None = None) -> None:
        refuse_quantities(self, polynomials)
        arrays = [coefficient_array(terms) for terms in polynomials]
        self._assign(coefficients=padded_together(arrays), name=name)

    def __post_init__(self) -> None:
        require_finite(self, "coefficients", max(2, self.coefficients.ndim))

    @property
    def n_inputs(self) -> int:
        return self.coefficients.ndim - 1

    @property
    def n_outputs(self) -> int:
        return len(self.coefficients)

    @property
    def _defined_everywhere(self) -> bool:
        return True

    def formula(self, *inputs: Expr) -> Outputs:
        return [power_series(terms, inputs) for terms in self.coefficients]

    def _middle(self, after: Sequence[float]) -> Sequence[float]:
        return [0.0] * self.n_inputs
