"""SpectralCoords that know what astropy's own don't: the medium, and a standard of rest by name."""

from __future__ import annotations

from abc import ABCMeta
from functools import lru_cache
from typing import Any

import astropy.units as u
from astropy.coordinates import SpectralCoord

from wcsgraph.transforms.base import Transform
from wcsgraph.transforms.spectral.conversion import SpectralConversion
from wcsgraph.transforms.spectral.variables import LIGHT_SPEED

SPEED = u.m / u.s


@lru_cache(maxsize=64)
def conversion(source: str, target: str, rest_wavelength: float | None = None) -> Transform:
    return SpectralConversion(source, target, rest_wavelength=rest_wavelength)


class _Marked(SpectralCoord):
    #: The name of the standard of rest, which holds even where no observer could be placed.
    standard_of_rest: str | None = None

    def __array_finalize__(self, source: Any) -> None:
        super().__array_finalize__(source)
        self.standard_of_rest = getattr(source, "standard_of_rest", None)

    def replicate(self, *args: Any, **kwargs: Any) -> Any:
        new = super().replicate(*args, **kwargs)
        new.standard_of_rest = self.standard_of_rest if new.observer is self.observer else None
        return new


class VacuumSpectralCoord(_Marked):
    """A SpectralCoord whose wavelengths are known to be in vacuum."""


class AirSpectralCoord(_Marked):
    """A SpectralCoord of wavelengths in air. Any other kind of unit is reached through vacuum."""

    def in_vacuum(self) -> VacuumSpectralCoord:
        """The same photons, by their wavelengths in vacuum."""
        metres = conversion("air_wavelength", "wavelength")(self.quantity.to_value(u.m))
        vacuum = self.replicate(value=(metres * u.m).to(self.unit))
        return vacuum.view(VacuumSpectralCoord)  # type: ignore[no-any-return]

    def to(self, unit: Any, *args: Any, **kwargs: Any) -> Any:
        if self.unit.is_equivalent(unit):
            return super().to(unit, *args, **kwargs)
        return self.in_vacuum().to(unit, *args, **kwargs)


class SpectralValues(metaclass=ABCMeta):  # noqa: B024 (the metaclass is there for `register`)
    """Makes a SpectralCoord from the values of a `SpectralFrame`, which SpectralCoord can't.

    As in astropy.wcs, a redshift becomes a wavelength and a beta a velocity. Any Quantity counts
    as an instance, so this can stand for SpectralCoord in APE 14's serialized classes.
    """

    def __new__(
        cls,
        values: Any,
        unit: Any,
        in_air: bool = False,
        standard_of_rest: str | None = None,
        **options: Any,
    ) -> Any:
        if isinstance(values, u.Quantity):
            return values
        values = u.Quantity(values, unit)
        if values.unit.is_equivalent(u.one) and options["doppler_convention"] == "optical":
            values = (1 + values) * options["doppler_rest"].to(u.m, u.spectral())
        elif values.unit.is_equivalent(u.one):
            values = values.to_value(u.one) * LIGHT_SPEED * SPEED
        made = (AirSpectralCoord if in_air else VacuumSpectralCoord)(values, **options)
        made.standard_of_rest = standard_of_rest
        return made


SpectralValues.register(u.Quantity)
