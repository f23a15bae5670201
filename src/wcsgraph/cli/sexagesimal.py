"""Angles in three parts, read and written."""

from __future__ import annotations

import math
import re
from typing import Any

import astropy.units as u

from wcsgraph.cli.axes import Axis

_NUMBER = r"(\d+(?:\.\d*)?)"
_ANGLE = re.compile(
    rf"([+-]?) *{_NUMBER} *([hd°: ]) *"
    rf"(?:{_NUMBER} *(?:(?:min|[m': ]) *(?:{_NUMBER} *(?:s|\"|'')?)?)?)?",
    re.ASCII,
)
# Only after an m of its own case does a last s surely stand for seconds.
_MAY_BE_SOUTH = re.compile(r"^[^m]*s$|^[^M]*S$")
_MARKS = str.maketrans("ʰᵈᵐˢº˚\udcb0′’´\udcb4\udc92″”\udc94", "hdms°°°'''''\"\"\"")


def read(text: str, axis: Axis, stated: Any) -> float | None:
    """In the axis's unit, or None if it is no such angle. `stated` is the column's unit, if any."""
    match = _ANGLE.fullmatch(" ".join(text.lower().translate(_MARKS).split()))
    if match is None or not axis.unit.is_equivalent(u.deg):
        return None
    if axis.is_latitude and _MAY_BE_SOUTH.search(text):
        raise ValueError("may end in S for south: write its sign instead")
    sign, whole, mark, minutes, seconds = match.groups()
    parts = [part for part in (whole, minutes, seconds) if part is not None]
    if any("." in part for part in parts[:-1]) or any(float(part) >= 60 for part in parts[1:]):
        raise ValueError("is no angle: minutes and seconds are under 60, with decimals on the last")
    if mark in "hd°":
        unit = u.hourangle if mark == "h" else u.deg
    elif stated in (u.hourangle, u.deg):
        unit = stated
    elif stated is not None:
        raise ValueError(f"is sexagesimal, but its unit is given as {stated}")
    elif axis.is_latitude:
        unit = u.deg
    else:
        raise ValueError(
            "may be hours or degrees: say which with --units, as in --units hour,deg, or write it "
            "as 1h02m03s or 1d02m03s"
        )
    size = sum(float(part) / 60**place for place, part in enumerate(parts))
    if unit == u.hourangle:
        if size > 24 or axis.is_latitude:
            raise ValueError("can't be in hours")
        size *= 15
    return float(u.deg.to(axis.unit, -size if sign == "-" else size))


def written(degrees: float, axis: Axis, decimals: int = 5) -> str:
    """With letters, so that it can't be misread. `decimals` are those of an arcsecond."""
    if not math.isfinite(degrees):
        return "nan"
    decimals += axis.in_hours
    mark, turn = ("h", 24) if axis.in_hours else ("d", 360)
    ticks = round(abs(degrees) * (turn / 360) * 3600 * 10**decimals)
    seconds, fraction = divmod(ticks, 10**decimals)
    minutes, seconds = divmod(seconds, 60)
    whole, minutes = divmod(minutes, 60)
    sign = "-" if degrees < 0 and ticks else "+" * axis.is_latitude
    return f"{sign}{whole % turn:02}{mark}{minutes:02}m{seconds:02}.{fraction:0{decimals}}s"
