"""CUNIT."""

from typing import Any

import astropy.units as u

from wcsgraph.fits.description import Axis, Description


def unit_of(description: Description, axis: Axis, default: Any = u.one) -> Any:
    """The unit of an axis. Where CUNIT is blank, it is the default for that kind of axis."""
    return u.Unit(axis.cunit, parse_strict="silent") if axis.cunit else default
