"""From one spectral variable to another."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY

from wcsgraph.engine.expression import Expr, Operand
from wcsgraph.errors import WcsError
from wcsgraph.transforms.base import Outputs, Transform
from wcsgraph.transforms.checks import (
    require_choice,
)
from wcsgraph.transforms.spectral.variables import LIGHT_SPEED, VARIABLES, convert, needs_rest


class AboutLine(Transform):
    """The base of transforms that may need a line's rest position, in Hz or else in m."""

    _: KW_ONLY
    rest_frequency: float | None = None
    rest_wavelength: float | None = None

    def _check_variables(self, *fields: str) -> None:
        for field in fields:
            require_choice(self, field, list(VARIABLES))

    def _check_rest(self, source: str, target: str) -> None:
        given = [rest for rest in (self.rest_frequency, self.rest_wavelength) if rest is not None]
        if len(given) > 1 or not all(0 < rest < math.inf for rest in given):
            raise WcsError(
                f"{self._kind()}: give one positive `rest_frequency` or `rest_wavelength`."
            )
        if not given and needs_rest(source, target):
            raise WcsError(
                f"{self._kind()}: {source} and {target} are related only through a line's "
                "`rest_frequency` or `rest_wavelength`. Give one."
            )

    def _convert(self, value: Operand, source: str, target: str) -> Expr:
        if self.rest_frequency is not None:
            return convert(value, source, target, LIGHT_SPEED / self.rest_frequency)
        rest = 1 if self.rest_wavelength is None else self.rest_wavelength  # None if it cancels
        return convert(value, source, target, rest)


class SpectralConversion(AboutLine):
    """One spectral variable as another, both in SI units: Hz, J, 1/m, m or m/s.

    They are "frequency", "energy", "wavenumber", "wavelength" (in vacuum) and "air_wavelength";
    and "radio_velocity", "optical_velocity", "relativistic_velocity", "redshift" and "beta".
    Between the first five and the rest, it takes a `rest_frequency` or a `rest_wavelength`.
    """

    source: str
    target: str

    def __post_init__(self) -> None:
        self._check_variables("source", "target")
        self._check_rest(self.source, self.target)

    def formula(self, value: Expr) -> Outputs:
        return self._convert(value, self.source, self.target)

    def inverse_formula(self, value: Expr) -> Outputs:
        return self._convert(value, self.target, self.source)
