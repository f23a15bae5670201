"""Solar coordinate systems (Thompson 2006), as sunpy's frames where that is installed."""

from typing import Any

import astropy.units as u

from wcsgraph.errors import WcsError
from wcsgraph.fits.keywords import Keywords
from wcsgraph.fits.sky_observer import observation_time, observatory
from wcsgraph.frames.plain import reference_frame_class

#: sunpy's name for the system of each type of longitude.
SOLAR_SYSTEMS = {
    "HPLN": "helioprojective",
    "HRLN": "helioprojectiveradial",
    "HGLN": "heliographic_stonyhurst",
    "CRLN": "heliographic_carrington",
}


def solar_system(keywords: Keywords, kind: str) -> Any:
    """None for any other kind, or without sunpy. What the header leaves out is left unset."""
    if kind not in SOLAR_SYSTEMS:
        return None
    try:
        system = reference_frame_class(SOLAR_SYSTEMS[kind])
    except WcsError:
        return None
    attributes = {"obstime": observation_time(keywords)}
    if (radius := keywords.number("RSUN_REF", 0.0)) > 0:
        attributes["rsun"] = radius * u.m
    if "observer" in system.frame_attributes:
        return system(observer=_observer(keywords, attributes), **attributes)
    return system(**attributes)


def _observer(keywords: Keywords, attributes: dict[str, Any]) -> Any:
    """In Stonyhurst coordinates, which unlike Carrington's don't depend on light travel time."""
    stonyhurst, time = reference_frame_class(SOLAR_SYSTEMS["HGLN"]), attributes["obstime"]
    lat = keywords.number(keywords.first("HGLT_OBS", "CRLT_OBS"), None)
    distance = keywords.number("DSUN_OBS", 0.0)
    if lat is not None and abs(lat) <= 90 and distance > 0:
        place = lat * u.deg, distance * u.m
        if (lon := keywords.number("HGLN_OBS", None)) is not None:
            return stonyhurst(lon * u.deg, *place, **attributes)
        if (lon := keywords.number("CRLN_OBS", None)) is not None and time is not None:
            carrington = reference_frame_class(SOLAR_SYSTEMS["CRLN"])
            seen = carrington(lon * u.deg, *place, observer="self", **attributes)
            return seen.transform_to(stonyhurst(**attributes))
    if time is not None and (site := observatory(keywords)) is not None:
        return site.get_itrs(time).transform_to(stonyhurst(**attributes))
    return None
