"""Rotations of rays, as the JWST pipeline's model of NIRSpec has them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from wcsgraph.engine import ops
from wcsgraph.engine.expression import Expr, Operand
from wcsgraph.engine.newton import SURFACE_TOLERANCE
from wcsgraph.engine.status import Status
from wcsgraph.transforms.base import Outputs
from wcsgraph.transforms.optics.vectors import RotationSequence


class RayRotation(RotationSequence):
    """A `RotationSequence` for a ray's direction cosines, which keeps the ray going forwards.

    After each turn, z is the positive root of ``1 - x**2 - y**2``. The inverse has unit length.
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
