"""A spectral axis."""

from __future__ import annotations

from dataclasses import KW_ONLY
from typing import Any

import astropy.units as u
from astropy.coordinates import SpectralCoord

from wcsgraph.errors import WcsError
from wcsgraph.frames.base import Frame, WorldObject, require_units

_KINDS = {
    u.m: ("wavelength", "em.wl"),
    u.Hz: ("frequency", "em.freq"),
    u.J: ("energy", "em.energy"),
    u.m**-1: ("wavenumber", "em.wavenumber"),
    u.m / u.s: ("velocity", "spect.dopplerVeloc"),
}
_CONVENTIONS = {None: "", "relativistic": "", "radio": ".radio", "optical": ".opt"}


class SpectralFrame(Frame):
    """Wavelength, frequency, energy, wavenumber or velocity, as a SpectralCoord.

    A velocity converts to the others only with a `doppler_rest` and a `doppler_convention`.
    """

    units: Any = "m"
    _: KW_ONLY
    doppler_rest: Any = None
    doppler_convention: str | None = None

    def __post_init__(self) -> None:
        names, types = self.axis_names, self.physical_types
        self._complete(["m"], [""], [None])
        require_units(self, "a spectral quantity", *_KINDS)
        if self.doppler_convention not in _CONVENTIONS:
            raise WcsError(
                f"Frame {self.name!r}: `doppler_convention` is 'radio', 'optical' or "
                f"'relativistic', not {self.doppler_convention!r}."
            )
        name, word = next(
            kind for unit, kind in _KINDS.items() if unit.is_equivalent(self.units[0])
        )
        word += _CONVENTIONS[self.doppler_convention] if name == "velocity" else ""
        self._store(axis_names=names, physical_types=types)
        self._complete(["m"], [name], [word])

    def _doppler(self) -> dict[str, Any]:
        given = {"doppler_rest": self.doppler_rest, "doppler_convention": self.doppler_convention}
        return {name: value for name, value in given.items() if value is not None}

    def _world_objects(self) -> list[WorldObject]:
        recipe = SpectralCoord, (), {"unit": self.units[0], **self._doppler()}
        getters = (lambda value: self._read(value)[0],)
        return [WorldObject("spectral", (0,), recipe, getters, self._read, _is_spectral)]

    def _read(self, value: Any) -> list[Any]:
        if not isinstance(value, SpectralCoord):
            value = SpectralCoord(value, **self._doppler())
        return [value.to_value(self.units[0], **self._doppler())]


def _is_spectral(value: Any) -> bool:
    return isinstance(value, u.Quantity) and bool(value.unit.is_equivalent(tuple(_KINDS)))
