"""Shifts, scales, rotations and affine maps."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wcsgraph.engine import ops
from wcsgraph.engine.expression import Expr, Operand
from wcsgraph.engine.primitives import FloatArray
from wcsgraph.errors import WcsError
from wcsgraph.transforms.base import Outputs, Transform


def require_finite(owner: Transform, field: str, ndim: int) -> None:
    """Refuse a field that is not a filled array of finite numbers with so many dimensions."""
    array = getattr(owner, field)
    if array.ndim != ndim or array.size == 0 or not np.isfinite(array).all():
        raise WcsError(
            f"{type(owner).__name__}: `{field}` must be a {ndim}-dimensional array of finite "
            f"numbers, not {array.tolist()!r:.200}."
        )


def is_singular(matrix: FloatArray) -> bool:
    """Whether some columns depend on the others, in whatever units the axes are."""
    if matrix.shape == (2, 2):  # most are, and far from singular
        a, b, c, d = matrix.ravel().tolist()
        if abs(a * d - b * c) > 1e-6 * (abs(a * d) + abs(b * c)):
            return False
    for axis in (1, 0):
        sizes = np.abs(matrix).max(axis=axis, keepdims=True)
        matrix = matrix / np.where(sizes > 0, sizes, 1)
    values = np.linalg.svd(matrix, compute_uv=False)
    return len(values) < matrix.shape[1] or bool(values[-1] <= 1e-14 * values[0])


def matrix_product(matrix: Any, vector: Sequence[Operand]) -> list[Expr]:
    """``matrix @ vector`` in a formula. A row that only picks a value hands it on untouched."""
    rows = matrix.tolist() if isinstance(matrix, np.ndarray) else matrix
    return [ops.dot([int(m) for m in row] if _picks_one(row) else row, vector) for row in rows]


def _picks_one(row: Sequence[Operand]) -> bool:
    return not any(isinstance(m, Expr) for m in row) and [m for m in row if m] == [1]


class Shift(Transform):
    """Adds one offset to each axis."""

    offsets: FloatArray

    def __init__(self, *offsets: float, name: str | None = None) -> None:
        self._assign(offsets=offsets, name=name)

    def __post_init__(self) -> None:
        require_finite(self, "offsets", 1)

    @property
    def n_inputs(self) -> int:
        return len(self.offsets)

    def formula(self, *inputs: Expr) -> Outputs:
        return [x + offset for x, offset in zip(inputs, self.offsets, strict=True)]

    def inverse_formula(self, *outputs: Expr) -> Outputs:
        return [x - offset for x, offset in zip(outputs, self.offsets, strict=True)]

    def _affine_form(self) -> tuple[FloatArray, FloatArray]:
        return np.eye(self.n_inputs), self.offsets

    def _arguments_shown(self) -> list[str]:
        return [*map(repr, self.offsets.tolist()), *super()._arguments_shown()[1:]]


class Scale(Transform):
    """Multiplies each axis by one factor."""

    factors: FloatArray

    def __init__(self, *factors: float, name: str | None = None) -> None:
        self._assign(factors=factors, name=name)

    def __post_init__(self) -> None:
        require_finite(self, "factors", 1)
        if not self.factors.all():
            raise WcsError(f"Scale: `factors` can't be zero, but are {self.factors.tolist()}.")

    @property
    def n_inputs(self) -> int:
        return len(self.factors)

    def formula(self, *inputs: Expr) -> Outputs:
        return [x * factor for x, factor in zip(inputs, self.factors, strict=True)]

    def inverse_formula(self, *outputs: Expr) -> Outputs:
        return [x / factor for x, factor in zip(outputs, self.factors, strict=True)]

    def _affine_form(self) -> tuple[FloatArray, FloatArray]:
        return np.diag(self.factors), np.zeros(self.n_inputs)

    def _arguments_shown(self) -> list[str]:
        return [*map(repr, self.factors.tolist()), *super()._arguments_shown()[1:]]


class Rotation(Transform):
    """Turns the plane anticlockwise, from x towards y, by an angle in degrees."""

    angle: float

    def formula(self, x: Expr, y: Expr) -> Outputs:
        return matrix_product(_rotation_matrix(self.angle), (x, y))

    def inverse_formula(self, x: Expr, y: Expr) -> Outputs:
        return matrix_product(_rotation_matrix(-self.angle), (x, y))

    def _affine_form(self) -> tuple[FloatArray, FloatArray]:
        return np.array([list(map(float, r)) for r in _rotation_matrix(self.angle)]), np.zeros(2)


def _rotation_matrix(angle: Operand) -> list[list[Expr]]:
    cos, sin = ops.cosd(angle), ops.sind(angle)
    return [[cos, -sin], [sin, cos]]


class Affine(Transform):
    """``matrix @ x + offset``. The matrix has a row for each output; if square, it must invert."""

    matrix: FloatArray
    offset: FloatArray

    def __init__(
        self, matrix: ArrayLike, offset: ArrayLike | None = None, *, name: str | None = None
    ) -> None:
        zeros = np.zeros(np.shape(matrix)[:1]) if offset is None else offset
        self._assign(matrix=matrix, offset=zeros, name=name)

    def __post_init__(self) -> None:
        require_finite(self, "matrix", 2)
        require_finite(self, "offset", 1)
        if len(self.offset) != self.n_outputs:
            raise WcsError(f"Affine: `offset` needs {self.n_outputs} values, one for each row.")
        if self.n_outputs >= self.n_inputs and is_singular(self.matrix):
            raise WcsError(f"Affine: `matrix` is singular: {self.matrix.tolist()}.")

    @property
    def n_inputs(self) -> int:
        return int(self.matrix.shape[1])

    @property
    def n_outputs(self) -> int:
        return len(self.matrix)

    @property
    def has_inverse(self) -> bool:
        return self.n_outputs >= self.n_inputs

    def formula(self, *inputs: Expr) -> Outputs:
        products = matrix_product(self.matrix, inputs)
        return [
            product if product in set(inputs) and _is_plain_zero(offset) else product + offset
            for product, offset in zip(products, self.offset, strict=True)
        ]

    def inverse_formula(self, *outputs: Expr) -> Outputs:
        if self.n_outputs > self.n_inputs or self.matrix.dtype == object:  # tall, or being fitted
            return ops.solve(self.apply, outputs, [0] * self.n_inputs)
        moved = [y - offset for y, offset in zip(outputs, self.offset, strict=True)]
        return matrix_product(inverse_matrix(self.matrix), moved)

    def _affine_form(self) -> tuple[FloatArray, FloatArray]:
        return self.matrix, self.offset

    def _arguments_shown(self) -> list[str]:
        shown = super()._arguments_shown()
        return shown if self.offset.any() else [shown[0], *shown[2:]]


def _is_plain_zero(value: Operand) -> bool:
    return not isinstance(value, Expr) and value == 0


def inverse_matrix(matrix: FloatArray) -> FloatArray:
    """The inverse, with rows in unlike units balanced first so that pivoting works."""
    sizes = 2.0 ** (np.frexp(np.abs(matrix).max(axis=1))[1] - 1)
    return np.asarray(np.linalg.inv(matrix / sizes[:, None]) / sizes, np.float64)
