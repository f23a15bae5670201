"""FITS's dates and time scales, as two-part Julian days and as a Time."""

from __future__ import annotations

import re
from typing import Any

import erfa
from astropy.time import Time

from wcsgraph.errors import WcsError
from wcsgraph.fits.header.keywords import Keywords

MJD_ZERO = 2400000.5
SECONDS_A_DAY = 86400.0
#: The Julian days that ERFA has dates for.
EARLIEST_DAY, LATEST_DAY = -68569.5, 1e9

#: For each FITS time scale: astropy's, and the seconds by which that one is ahead.
SCALES = {
    **{name.upper(): (name, 0.0) for name in Time.SCALES},
    "IAT": ("tai", 0.0),
    "GPS": ("tai", 19.0),
    "TDT": ("tt", 0.0),
    "ET": ("tt", 0.0),
    "GMT": ("utc", 0.0),
    "UT": ("utc", 0.0),
}

_ISO_DATE = re.compile(
    r"([+-]\d{5}|\d{4})[-/](\d\d?)[-/](\d\d?)(?:[T ](\d\d?):(\d\d)(?::(\d\d(?:\.\d*)?))?Z?)?"
)
_OLD_DATE = re.compile(r"(\d\d?)/ ?(\d\d?)/(\d\d)")


def scale_name(text: str) -> str:
    """Without the realization, which `TT(BIPM08)` has and no conversion uses."""
    return text.upper().partition("(")[0].strip()


def julian_days(keywords: Keywords, key: str, scale: str) -> tuple[float, float]:
    """A date in ISO 8601, or in the DD/MM/YY of the last century, as two parts of a Julian day."""
    text, fields = keywords.text(key), None
    if match := _ISO_DATE.fullmatch(text):
        fields = [*(int(field or 0) for field in match.groups()[:5]), float(match[6] or 0)]
    elif match := _OLD_DATE.fullmatch(text):
        fields = [1900 + int(match[3]), int(match[2]), int(match[1]), 0, 0, 0.0]
    if fields:
        day, fraction, status = erfa.ufunc.dtf2d(SCALES[scale][0].upper().encode(), *fields)
        if status in (0, 1):  # 1 is a year for which the leap seconds are not known
            return float(day), float(fraction)
    raise WcsError(f"{key} = {text!r} is not a date: write it as 2001-12-31T23:59:59.")


def time_at(days: tuple[float, float], scale: str, location: Any, later: float = 0.0) -> Any:
    """The Time so many seconds `later` than a Julian day in a FITS time scale.

    ERFA does the sum, because in UTC astropy would first look online for new leap seconds.
    """
    name, ahead = SCALES[scale]
    if not EARLIEST_DAY <= sum(days) + later / SECONDS_A_DAY <= LATEST_DAY:
        raise WcsError("The reference time, with any offset, is beyond the calendar.")
    if later or ahead:
        days = erfa.ufunc.utctai(*days)[:2] if name == "utc" else days
        whole, seconds = divmod(later + ahead, SECONDS_A_DAY)
        days = days[0] + whole, days[1] + seconds / SECONDS_A_DAY
        days = erfa.ufunc.taiutc(*days)[:2] if name == "utc" else days
    time = Time(*days, format="jd", scale=name, location=location)
    time.format = "mjd"
    return time


def from_mjd(whole: float, fraction: float = 0.0) -> tuple[float, float]:
    """Two parts of a Julian day, with no digit lost."""
    return MJD_ZERO + whole // 1, whole % 1 + fraction
