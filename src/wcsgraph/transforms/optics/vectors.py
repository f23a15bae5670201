"""Directions in space: as angles, as vectors, and as the two direction cosines of a ray."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from wcsgraph.engine import ops
from wcsgraph.engine.expression import Expr, Operand, as_expr
from wcsgraph.engine.newton import SURFACE_TOLERANCE
from wcsgraph.engine.primitives import FloatArray
from wcsgraph.engine.status import Status
from wcsgraph.errors import WcsError
from wcsgraph.transforms.base import Outputs, Transform
from wcsgraph.transforms.linear import require_finite
from wcsgraph.transforms.sky import sphere

SPEED_OF_LIGHT = 299792.458  # km/s


def _require_wrap(owner: Transform, wrap: float) -> None:
    if wrap not in (180, 360):
        raise WcsError(f"{type(owner).__name__}: `wrap` must be 180 or 360, not {wrap!r}.")


def _has_unit_length(vector: Sequence[Expr]) -> Expr:
    return abs(ops.dot(vector, vector) - 1) <= 2 * SURFACE_TOLERANCE


class RotationSequence(Transform):
    """Turns the coordinate axes about each of `axes` in turn, such as "zyz", by `angles` degrees.

    It takes and gives (x, y, z). The axes turn anticlockwise as seen from the positive end of the
    one named, so a vector seems to turn clockwise, as in astropy's ``rotation_matrix``.
    """

    angles: FloatArray
    axes: str

    def __post_init__(self) -> None:
        require_finite(self, "angles", 1)
        if not isinstance(self.axes, str) or self.axes.strip("xyz"):
            raise WcsError(f"RotationSequence: `axes` is a word of x, y and z, not {self.axes!r}.")
        if len(self.axes) != len(self.angles):
            raise WcsError(f"RotationSequence: {self.axes!r} needs {len(self.axes)} angles.")

    def formula(self, x: Expr, y: Expr, z: Expr) -> Outputs:
        return [ops.dot(row, (x, y, z)) for row in zip(*self._columns(), strict=True)]

    def inverse_formula(self, x: Expr, y: Expr, z: Expr) -> Outputs:
        return [ops.dot(column, (x, y, z)) for column in self._columns()]

    def _columns(self) -> list[list[Expr]]:
        columns = [[as_expr(int(i == j)) for i in range(3)] for j in range(3)]
        for angle, axis in zip(self.angles, self.axes, strict=True):
            cos, sin = ops.cosd(angle), ops.sind(angle)
            i, j = ("xyz".index(axis) + 1) % 3, ("xyz".index(axis) + 2) % 3
            for v in columns:
                v[i], v[j] = cos * v[i] + sin * v[j], cos * v[j] - sin * v[i]
        return columns

    def _affine_form(self) -> tuple[FloatArray, FloatArray]:
        return np.array([list(map(float, column)) for column in self._columns()]).T, np.zeros(3)


class SphericalToCartesian(Transform):
    """Longitude and latitude in degrees to a unit vector.

    The inverse takes unit vectors only. `CartesianToSpherical` takes any, and explains `wrap`.
    """

    wrap: int = 360

    n_outputs = 3

    def __post_init__(self) -> None:
        _require_wrap(self, self.wrap)

    def formula(self, longitude: Expr, latitude: Expr) -> Outputs:
        x, y, z = sphere.direction(longitude, latitude, unit=True)
        return x, y, ops.guard(~ops.isnan(x), z)

    def inverse_formula(self, x: Expr, y: Expr, z: Expr) -> Outputs:
        x = ops.guard(_has_unit_length((x, y, z)), x, Status.OFF_SURFACE)
        return sphere.angles((x, y, z), self.wrap)


class CartesianToSpherical(Transform):
    """A vector of any length to longitude and latitude in degrees. The inverse has unit length.

    Longitude is in [0, 360), or in (-180, 180] if `wrap` is 180.
    """

    wrap: int = 360

    n_outputs = 2

    def __post_init__(self) -> None:
        _require_wrap(self, self.wrap)

    def formula(self, x: Expr, y: Expr, z: Expr) -> Outputs:
        return sphere.angles((ops.guard(abs(x) + abs(y) + abs(z) > 0, x), y, z), self.wrap)

    def inverse_formula(self, longitude: Expr, latitude: Expr) -> Outputs:
        return SphericalToCartesian().apply(longitude, latitude)


class DirectionCosines(Transform):
    """The slopes (dx/dz, dy/dz) of a ray to its direction cosines along x and y.

    Behind a perfect lens, the slopes are the position in the focal plane over the focal length.
    """

    def formula(self, x: Expr, y: Expr) -> Outputs:
        scale = 1 / ops.sqrt(1 + x * x + y * y)
        return x * scale, y * scale

    def inverse_formula(self, alpha: Expr, beta: Expr) -> Outputs:
        squared = 1 - alpha * alpha - beta * beta
        scale = 1 / ops.sqrt(ops.guard(squared > 0, squared))
        return alpha * scale, beta * scale


class UnitVector(Transform):
    """Adds the third direction cosine, which is not negative, to those along x and y."""

    n_outputs = 3

    def formula(self, alpha: Expr, beta: Expr) -> Outputs:
        return *real_ray(alpha, beta), ops.sqrt(1 - (alpha * alpha + beta * beta))

    def inverse_formula(self, alpha: Expr, beta: Expr, gamma: Expr) -> Outputs:
        valid = _has_unit_length((alpha, beta, gamma)) & (gamma >= 0)
        return [ops.guard(valid, cosine, Status.OFF_SURFACE) for cosine in (alpha, beta)]


def real_ray(alpha: Expr, beta: Expr) -> tuple[Expr, Expr]:
    """Two direction cosines, or NaN if no ray has them."""
    valid = alpha * alpha + beta * beta <= 1
    return ops.guard(valid, alpha), ops.guard(valid, beta)


class VelocityAberration(Transform):
    """True longitude and latitude to those seen by a moving observer, in special relativity.

    `velocity` is (x, y, z) in km/s, along the axes of the same sky frame. For `wrap`, see
    `CartesianToSpherical`.
    """

    velocity: FloatArray
    wrap: int = 360

    def __post_init__(self) -> None:
        _require_wrap(self, self.wrap)
        if self.velocity.shape != (3,) or not np.linalg.norm(self.velocity) < SPEED_OF_LIGHT:
            raise WcsError("VelocityAberration: `velocity` is (x, y, z) in km/s, below light's.")

    def formula(self, longitude: Expr, latitude: Expr) -> Outputs:
        return self._boosted(longitude, latitude, [v / SPEED_OF_LIGHT for v in self.velocity])

    def inverse_formula(self, longitude: Expr, latitude: Expr) -> Outputs:
        return self._boosted(longitude, latitude, [-v / SPEED_OF_LIGHT for v in self.velocity])

    def _boosted(self, longitude: Expr, latitude: Expr, beta: Sequence[Operand]) -> Outputs:
        towards = sphere.direction(longitude, latitude, unit=True)
        contraction = ops.sqrt(1 - ops.dot(beta, beta))
        pull = 1 + ops.dot(towards, beta) * (1 / (1 + contraction))
        seen = (contraction * p + pull * b for p, b in zip(towards, beta, strict=True))
        return sphere.angles(seen, self.wrap)
