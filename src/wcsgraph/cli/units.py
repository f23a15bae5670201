"""Units, as people spell them in tables and options."""

from __future__ import annotations

import re
from typing import Any

import astropy.units as u

from wcsgraph.cli.axes import Axis

_ANGLES = {
    r"h|hr?s?|hours?|hms|h:m:s|hh:mm:ss(\.s+)?": u.hourangle,
    r"d|°|\udcb0|deg(r[eé]e?|r\udce9)?s?|dms|d:m:s|dd:mm:ss(\.s+)?": u.deg,
    r"rad(ian)?s?": u.rad,
    r"arcsec(ond)?s?": u.arcsec,
    r"arcmin(ute)?s?": u.arcmin,
}
_PIXELS = "px|pix(el)?s?"


def unit_for(axis: Axis, text: str) -> Any:
    """The unit that this spells, if it is a multiple of that of the axis."""
    text = text.strip().strip('"')
    if axis.unit.is_equivalent(u.deg):
        if text == "Grad":  # German for degrees, which astropy would read as 10**9 radians
            return u.deg
        for spellings, unit in _ANGLES.items():
            if re.fullmatch(spellings, text.lower()):
                return unit
    if (axis.is_pixel or axis.unit == u.pix) and re.fullmatch(_PIXELS, text.lower()):
        return axis.unit
    unit = _parsed(text)
    if unit is None or not unit.is_equivalent(axis.unit):
        return None
    # A logarithmic unit is "equivalent" too, but no factor converts it.
    is_multiple = isinstance(unit, u.UnitBase) and isinstance(axis.unit, u.UnitBase)
    return unit if is_multiple or unit == axis.unit else None


def is_unit(text: str) -> bool:
    if any(re.fullmatch(spellings, text.lower()) for spellings in (*_ANGLES, _PIXELS)):
        return True
    return text[:1].isalpha() and _parsed(text) is not None


def is_sexagesimal(text: str) -> bool:
    """Whether this spelling of a unit promises three parts, as ``hms`` and ``d:m:s`` do."""
    return bool(re.search(r"[hd]:?m+:?s", text.lower()))


def _parsed(text: str) -> Any:
    try:
        unit = u.Unit(text)
    except (ValueError, TypeError, ArithmeticError, RecursionError):
        return None
    return None if isinstance(unit, u.StructuredUnit) else unit
