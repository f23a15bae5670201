"""Gratings, and refraction at a surface.

The surface lies in the x-y plane, and a ray is its direction cosines (alpha, beta) along x and y.
Each step hands its first input on unchanged, which is what gives it an inverse.
"""

from __future__ import annotations

from wcsgraph.engine import ops
from wcsgraph.engine.expression import Expr
from wcsgraph.transforms.base import Outputs, Transform
from wcsgraph.transforms.checks import (
    require,
)
from wcsgraph.transforms.optics.rays import real_ray


class Grating(Transform):
    """(wavelength, alpha, beta) of the ray that comes in, to those of the ray that goes out.

    The grooves run along y, and `groove_density` counts them in one unit of wavelength. Both rays
    are taken to point away from the grating, so that order 0 is a mirror::

        alpha_in + alpha_out = order * groove_density * wavelength
        beta_in + beta_out = 0

    The ray is NaN where the order does not exist.
    """

    groove_density: float
    order: float = 1.0

    def formula(self, wavelength: Expr, alpha: Expr, beta: Expr) -> Outputs:
        alpha, beta = real_ray(alpha, beta)
        return wavelength, *real_ray(self.order * self.groove_density * wavelength - alpha, -beta)

    def inverse_formula(self, wavelength: Expr, alpha: Expr, beta: Expr) -> Outputs:
        return self.formula(wavelength, alpha, beta)


class GratingWavelength(Transform):
    """(alpha_in, alpha_out) to (alpha_in, wavelength): `Grating`'s equation, solved for that."""

    groove_density: float
    order: float = 1.0

    def __post_init__(self) -> None:
        for field in ("groove_density", "order"):
            require(self, field, getattr(self, field) != 0, "must be positive or negative")

    def formula(self, alpha_in: Expr, alpha_out: Expr) -> Outputs:
        return alpha_in, (alpha_in + alpha_out) / (self.order * self.groove_density)

    def inverse_formula(self, alpha_in: Expr, wavelength: Expr) -> Outputs:
        return alpha_in, self.order * self.groove_density * wavelength - alpha_in


class Snell(Transform):
    """(wavelength, alpha, beta) of a ray, to those after it has entered a medium.

    `medium` gives the relative refractive index at a wavelength, as `Sellmeier` does. Without one,
    the first input is the index itself. The inverse leaves the medium. Total reflection is NaN.
    """

    medium: Transform | None = None

    def __post_init__(self) -> None:
        if self.medium is not None:
            counts = self.medium.n_inputs, self.medium.n_outputs
            require(self, "medium", counts == (1, 1), "must map one wavelength to one index")

    def formula(self, wavelength: Expr, alpha: Expr, beta: Expr) -> Outputs:
        return wavelength, *_refracted(alpha, beta, 1 / self._index(wavelength))

    def inverse_formula(self, wavelength: Expr, alpha: Expr, beta: Expr) -> Outputs:
        return wavelength, *_refracted(alpha, beta, self._index(wavelength))

    def _index(self, wavelength: Expr) -> Expr:
        index = wavelength if self.medium is None else self.medium.apply(wavelength)[0]
        return ops.guard(ops.isfinite(index) & (index > 0), index)


def _refracted(alpha: Expr, beta: Expr, ratio: Expr) -> tuple[Expr, Expr]:
    alpha, beta = real_ray(alpha, beta)
    return real_ray(alpha * ratio, beta * ratio)
