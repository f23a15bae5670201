"""When and where an image was taken, for the celestial systems that depend on it."""

import re
from typing import Any

import astropy.units as u
from astropy.coordinates import EarthLocation

from wcsgraph.errors import WcsError
from wcsgraph.fits.header.keywords import Keywords
from wcsgraph.fits.time.dates import SCALES, from_mjd, julian_days, scale_name, time_at

_MOMENTS = ("MJD-AVG", "DATE-AVG", "MJD-OBS", "DATE-OBS", "DATE_OBS", "MJD-BEG", "DATE-BEG")
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d(?:\.\d*)?))?")


def observation_time(keywords: Keywords) -> Any:
    """The middle of the exposure, or else its start. None if the header doesn't say."""
    scale = scale_name(keywords.text("TIMESYS"))
    scale = scale if scale in SCALES else "UTC"
    for key in filter(keywords.text, _MOMENTS):
        try:
            if key.startswith("MJD"):
                return time_at(from_mjd(keywords.number(key, 0.0)), scale, None)
            days = julian_days(keywords, key, scale)
            return time_at(days, scale, None, later=_time_of_day(keywords, key))
        except WcsError:
            keywords.repair(f"{key} = {keywords.text(key)!r} is not a date, and is ignored.")
    return None


def _time_of_day(keywords: Keywords, key: str) -> float:
    """The seconds in TIME-OBS, where the date of observation is only a day."""
    clock = _CLOCK.fullmatch(keywords.text("TIME-OBS") or keywords.text("TIME_OBS"))
    if clock is None or not key.endswith("OBS") or ":" in keywords.text(key):
        return 0.0
    return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3] or 0)


def observatory(keywords: Keywords) -> Any:
    """None if the header doesn't say."""
    x, y, z, lon, height = (keywords.optional_number(f"OBSGEO-{k}", None) for k in "XYZLH")
    if None not in (x, y, z) and any((x, y, z)):
        return EarthLocation.from_geocentric(x, y, z, u.m)
    if lon is not None and (lat := optional_latitude(keywords, "OBSGEO-B")) is not None:
        return EarthLocation.from_geodetic(lon, lat, height or 0.0)
    return None


def optional_latitude(keywords: Keywords, key: str | None) -> float | None:
    lat = keywords.optional_number(key, None)
    if lat is not None and abs(lat) > 90:
        keywords.repair(f"{key} = {lat:g} is no latitude, and is taken as absent.")
        return None
    return lat
