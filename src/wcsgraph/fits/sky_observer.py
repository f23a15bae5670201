"""When and where an image was taken, for the celestial systems that depend on it."""

import re
import warnings
from typing import Any

import astropy.units as u
from astropy.coordinates import EarthLocation
from astropy.time import Time

from wcsgraph.fits.keywords import Keywords

_MOMENTS = ("MJD-AVG", "DATE-AVG", "MJD-OBS", "DATE-OBS", "DATE_OBS", "MJD-BEG", "DATE-BEG")
_SCALES = {"TDT": "tt", "ET": "tt", "IAT": "tai"}


def observation_time(keywords: Keywords) -> Any:
    """The middle of the exposure, or else its start. None if the header doesn't say."""
    scale = keywords.text("TIMESYS").lower()
    scale = scale if scale in Time.SCALES else _SCALES.get(scale.upper(), "utc")
    for key in filter(keywords.text, _MOMENTS):
        try:
            with warnings.catch_warnings(action="ignore"):  # of years with no leap seconds
                if key.startswith("MJD"):
                    return Time(keywords.number(key, 0.0), format="mjd", scale=scale)
                return Time(_iso(keywords, key), format="isot", scale=scale)
        except ValueError:
            keywords.repair(f"{key} = {keywords.text(key)!r} is not a date, and is ignored.")
    return None


def _iso(keywords: Keywords, key: str) -> str:
    text = re.sub(r"^(\d\d)/(\d\d)/(\d\d)$", r"19\3-\2-\1", keywords.text(key))
    text = text.replace("/", "-").replace(" ", "T").removesuffix("Z")
    clock = keywords.text("TIME-OBS") if key.endswith("OBS") and "T" not in text else ""
    return f"{text}T{clock}" if clock else text


def observatory(keywords: Keywords) -> Any:
    """None if the header doesn't say."""
    x, y, z, lon, lat, height = (keywords.number(f"OBSGEO-{part}", None) for part in "XYZLBH")
    if None not in (x, y, z) and any((x, y, z)):
        return EarthLocation.from_geocentric(x, y, z, u.m)
    if lon is not None and lat is not None and abs(lat) <= 90:
        return EarthLocation.from_geodetic(lon, lat, height or 0.0)
    return None
