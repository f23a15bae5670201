"""The refractive index of glass, from a wavelength in micrometres."""

from __future__ import annotations

from dataclasses import KW_ONLY

from wcsgraph.engine import ops
from wcsgraph.engine.expression import Expr, Operand
from wcsgraph.engine.primitives import FloatArray
from wcsgraph.transforms.base import Outputs, Transform
from wcsgraph.transforms.checks import (
    require,
    require_array,
    require_listed_terms,
)

ICE_POINT = 273.15
# A wavelength at which optical and infrared glasses are clear of their resonances.
CLEAR = 0.9


class Sellmeier(Transform):
    """``n**2 = 1 + sum(b * w**2 / (w**2 - c))``, for a wavelength w in micrometres.

    The inverse lies between the resonances on either side of 0.9 micrometres.
    """

    b: FloatArray
    c: FloatArray

    def __post_init__(self) -> None:
        require_listed_terms(self, "b")
        require_array(self, "c", len(self.b))

    def formula(self, wavelength: Expr) -> Outputs:
        return self._catalogue_index(wavelength)

    def _catalogue_index(self, wavelength: Expr) -> Expr:
        squared = wavelength * wavelength
        terms = (b * squared / (squared - c) for b, c in zip(self.b, self.c, strict=True))
        return ops.sqrt(1 + ops.total(terms))

    def inverse_formula(self, index: Expr) -> Outputs:
        def within_window(w: Expr) -> list[Expr]:
            clear = ops.every((w * w - c) * (CLEAR**2 - c) > 0 for c in self.c)
            return [ops.guard(clear & (w > 0), self.apply(w)[0])]

        return ops.solve(within_window, [index], [CLEAR])


class SellmeierZemax(Sellmeier):
    """`Sellmeier` glass at another temperature and pressure, relative to the air around it.

    Temperatures are in kelvin and pressures in atmospheres. `d` is (D0, D1, D2) and `e` is
    (E0, E1, lambda_TK), as in Schott's and Zemax's catalogues. `air_term` is the last numerator
    in Edlen's formula for air: gwcs has 5540 for it.
    """

    _: KW_ONLY
    d: FloatArray
    e: FloatArray
    temperature: float
    pressure: float
    reference_temperature: float = 293.15
    reference_pressure: float = 1.0
    air_term: float = 25540.0

    _settings = ("air_term",)

    def __post_init__(self) -> None:
        super().__post_init__()
        for field in ("d", "e"):
            require_array(self, field, 3)
        for field in ("temperature", "pressure", "reference_temperature", "reference_pressure"):
            require(self, field, getattr(self, field) >= 0, "must be absolute, from 0 up")

    def formula(self, wavelength: Expr) -> Outputs:
        air = self._air(wavelength, self.temperature, self.pressure)
        reference_air = self._air(wavelength, self.reference_temperature, self.reference_pressure)
        w = wavelength * air / reference_air
        n = self._catalogue_index(w)
        warming: Operand = self.temperature - self.reference_temperature
        e0, e1, resonance = self.e
        change: Expr = ops.horner([0, *self.d], warming)
        change += ops.horner([0, e0, e1], warming) / (w * w - resonance * resonance)
        absolute: Expr = n * reference_air + (n * n - 1) / (2 * n) * change
        return absolute / air

    def _air(self, wavelength: Expr, temperature: Operand, pressure: Operand) -> Expr:
        w2 = wavelength * wavelength
        standard = 6432.8 + 2949810 * w2 / (146 * w2 - 1) + self.air_term * w2 / (41 * w2 - 1)
        return 1 + 1e-8 * standard * pressure / (1 + 3.4785e-3 * (temperature - ICE_POINT - 15))
