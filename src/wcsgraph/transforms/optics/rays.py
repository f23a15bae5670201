"""Rays, as their direction cosines (alpha, beta) along x and y."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from wcsgraph.engine import ops
from wcsgraph.engine.expression import Expr, Operand
from wcsgraph.engine.newton import SURFACE_TOLERANCE
from wcsgraph.engine.status import Status
from wcsgraph.transforms.base import Outputs, Transform
from wcsgraph.transforms.sky.vectors import RotationSequence, has_unit_length


class DirectionCosines(Transform):
    """The slopes (dx/dz, dy/dz) of a ray to its direction cosines along x and y.

    Behind a perfect lens, the slopes are the position in the focal plane over the focal length.
    """

    def formula(self, x: Expr, y: Expr) -> Outputs:
        squared = 1 + x * x + y * y
        scale = 1 / ops.sqrt(ops.guard(ops.isfinite(squared), squared))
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
        valid = has_unit_length((alpha, beta, gamma)) & (gamma >= 0)
        return [ops.guard(valid, cosine, Status.OFF_SURFACE) for cosine in (alpha, beta)]


def real_ray(alpha: Expr, beta: Expr) -> tuple[Expr, Expr]:
    """Two direction cosines, or NaN if no ray has them."""
    valid = alpha * alpha + beta * beta <= 1
    return ops.guard(valid, alpha), ops.guard(valid, beta)


class RayRotation(RotationSequence):
    """A `RotationSequence` for a ray's direction cosines, which keeps the ray going forwards.

    After each turn, z is the positive root of ``1 - x**2 - y**2``. The inverse has unit length.
    This is how the JWST pipeline turns rays in NIRSpec.
    """

    def formula(self, x: Expr, y: Expr, z: Expr) -> Outputs:
        return _turned((x, y, z), zip(self.angles, self.axes, strict=True))

    def inverse_formula(self, x: Expr, y: Expr, z: Expr) -> Outputs:
        ray = _turned((x, y, z), zip(-self.angles[::-1], self.axes[::-1], strict=True))
        misses = (abs(a - b) for a, b in zip(self.apply(*ray), (x, y, z), strict=True))
        valid = ops.total(misses) <= SURFACE_TOLERANCE
        return [ops.guard(valid, cosine, Status.OFF_SURFACE) for cosine in ray]

    def _affine_form(self) -> None:  # type: ignore[override]
        return None


def _turned(ray: Sequence[Expr], turns: Iterable[tuple[Operand, str]]) -> Sequence[Expr]:
    x, y, z = ray
    for angle, axis in turns:
        cos, sin = ops.cosd(angle), ops.sind(angle)
        if axis == "z":
            x, y = cos * x + sin * y, cos * y - sin * x
        elif axis == "y":
            x = cos * x - sin * z
        else:
            y = cos * y + sin * z
        z = ops.sqrt(1 - x * x - y * y)
    return x, y, z
