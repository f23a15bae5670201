"""A polarization axis."""

from typing import Any

import astropy.units as u
from astropy.coordinates import StokesCoord

from wcsgraph.frames.base import Frame, WorldObject, require_units


class StokesFrame(Frame):
    """FITS's polarization codes (1 to 4 for I, Q, U and V; negative for products of feeds)."""

    def __post_init__(self) -> None:
        self._complete([""], ["stokes"], ["phys.polarization.stokes"])
        require_units(self, "no dimension", u.one)

    def _world_objects(self) -> list[WorldObject]:
        return [WorldObject("stokes", (0,), (StokesCoord, (), {}), ("value",), _read, _is_stokes)]


def _read(value: Any) -> list[Any]:
    return [StokesCoord(value).value]


def _is_stokes(value: Any) -> bool:
    return isinstance(value, StokesCoord | str)
