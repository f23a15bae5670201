"""Finds the celestial axes, and puts their types and units in the standard's terms."""

from __future__ import annotations

import math
import re
from dataclasses import replace

import astropy.units as u

from wcsgraph.errors import WcsError
from wcsgraph.fits.description import Axis, Description, is_latitude, is_longitude
from wcsgraph.fits.units import unit_of
from wcsgraph.transforms.sky.sphere import POLE_SLACK

_MOST_PAST_POLE = 1e-5  # degrees
_SOLAR_OFFSET = re.compile(r"SOLAR[-_ ]?([XY])", re.IGNORECASE)
_SINE_LATITUDE = re.compile(r"SINE?[-_ (]*LAT(ITUDE)?\)?", re.IGNORECASE)


def celestial_pair(description: Description) -> tuple[Axis, Axis] | None:
    """The longitude and the latitude axis, with a projection or linear. Not those of a table."""
    sky = [axis for axis in description.axes if is_longitude(axis) or is_latitude(axis)]
    projected = [axis for axis in sky if axis.algorithm not in ("", "TAB")]
    if not projected:
        linear = [axis for axis in sky if not axis.algorithm and _is_angle(description, axis)]
        return paired(linear)
    if (pair := paired(projected)) is None:
        named = ", ".join(description.ctype_card(a) for a in projected)
        raise WcsError(
            f"{named}: a projection needs one longitude and the latitude of the same system, with "
            "the same code. Correct these, or add the missing axis and count it in WCSAXES."
        )
    return pair


def paired(axes: list[Axis]) -> tuple[Axis, Axis] | None:
    """As (longitude, latitude), if they are of one system and have one algorithm."""
    if len(axes) != 2:
        return None
    lon, lat = sorted(axes, key=is_latitude)
    partner = {"RA": "DEC", "AZ": "EL"}.get(lon.kind)
    partner = partner or (lon.kind[0] + "LAT" if lon.kind[1:] == "LON" else lon.kind[:2] + "LT")
    matched = is_longitude(lon) and (lat.kind, lat.algorithm) == (partner, lon.algorithm)
    return (lon, lat) if matched else None


def _is_angle(description: Description, axis: Axis) -> bool:
    return bool(unit_of(description, axis, u.deg).is_equivalent(u.deg))


def in_degrees(description: Description) -> Description:
    """The same WCS with standard celestial axes, in degrees."""
    description = _with_solar_offsets(description)
    if (pair := celestial_pair(description)) is None:
        return description
    _doubt_solar_degrees(description, pair[0])
    if pair[0].algorithm == "CEA":
        description = _with_synoptic_map(description, *pair)
    for axis in (description.axes[old.index] for old in pair):
        if not _is_angle(description, axis):
            raise WcsError(
                f"{axis.ctype!r} lacks a unit of angle: {description.cunit_card(axis)} is not an "
                "angle. Set it to the unit of CRVAL, such as 'deg'."
            )
        description = _scaled(description, axis, unit_of(description, axis, u.deg).to(u.deg))
    return _with_valid_latitude(description, description.axes[pair[1].index])


def _doubt_solar_degrees(description: Description, lon: Axis) -> None:
    """A pixel that is a fifth of the Sun wide was probably meant in arcseconds."""
    if lon.kind == "HPLN" and not lon.cunit and abs(description.cdelt[lon.index]) >= 0.1:
        description.keywords.repair(
            f"With no {description.key('CUNIT', lon)}, {lon.ctype!r} is read in degrees, as the "
            "standard says. If it is in 'arcsec', add that for both axes."
        )


def _with_valid_latitude(description: Description, lat: Axis) -> Description:
    """A fitted solution for a field on the pole may put CRVAL just beyond it."""
    key, past_pole = description.key("CRVAL", lat), abs(lat.crval) - 90
    if past_pole <= POLE_SLACK:
        return description
    if past_pole >= _MOST_PAST_POLE:
        # Without a projection, CRVAL may be that of a pixel far from the image.
        centre, reach = description.span_of(lat)
        if not lat.algorithm and abs(lat.crval + centre) - reach <= 90:
            return description
        raise WcsError(f"{key} = {lat.crval:g} degrees is no latitude: it must be from -90 to 90.")
    pole = math.copysign(90, lat.crval)
    description.keywords.repair(f"{key} = {lat.crval} is past the pole, and is read as {pole:g}.")
    return description.with_axis(replace(lat, crval=pole))


def _scaled(description: Description, axis: Axis, to_degrees: float) -> Description:
    cdelt = description.cdelt.copy()
    cdelt[axis.index] *= to_degrees
    new = replace(axis, cunit="deg", crval=axis.crval * to_degrees)
    return replace(description.with_axis(new), cdelt=cdelt)


def _with_solar_offsets(description: Description) -> Description:
    """SOLAR-X and SOLAR-Y are helioprojective, and in arcseconds by default (Thompson 2006)."""
    found = {m[1].upper(): a for a in description.axes if (m := _SOLAR_OFFSET.fullmatch(a.ctype))}
    if len(found) < 2 or not all(_is_angle(description, axis) for axis in found.values()):
        return description
    x, y = found["X"], found["Y"]
    description.keywords.repair(
        f"{description.ctype_card(x)} and its partner are read as HPLN-TAN and "
        f"HPLT-TAN{'' if x.cunit and y.cunit else ', in arcseconds'}."
    )
    for axis, ctype in ((x, "HPLN-TAN"), (y, "HPLT-TAN")):
        new = replace(axis, ctype=ctype, cunit=axis.cunit or "arcsec")
        description = description.with_axis(new)
    return description


def _with_synoptic_map(description: Description, lon: Axis, lat: Axis) -> Description:
    """Solar synoptic maps step in the sine of the latitude, and often in Carrington time."""
    keywords = description.keywords
    if _SINE_LATITUDE.fullmatch(lat.cunit) and lat.crval == 0 and lat.pv.get(1, 1) == 1:
        keywords.repair(
            f"{description.cunit_card(lat)} is not a FITS unit: "
            f"{description.key('CDELT', lat)} is read as a step in the sine of the latitude."
        )
        description = _scaled(description, lat, 180 / math.pi)
    elif not lat.cunit and _spans(description, lon, 360) and _spans(description, lat, 2):
        keywords.repair(
            f"{description.key('CDELT', lat)} is read in degrees, as the standard says, so the map "
            "is 2 degrees high. If it is a step in the sine of the latitude, set "
            f"{description.key('CUNIT', lat)} = 'Sine Latitude'."
        )
    if lon.kind == "CRLN" and lon.crval > 720 and description.cdelt[lon.index] < 0:
        turns = keywords.number("CAR_ROT", math.nan)
        if abs(lon.crval / 360 - turns) <= 1:
            keywords.repair(
                f"{description.key('CRVAL', lon)} = {lon.crval:g} is read as Carrington time, "
                "360 * CAR_ROT less the longitude."
            )
            description = _scaled(description, lon, -1)
    return description


def _spans(description: Description, axis: Axis, extent: float) -> bool:
    if description.shape is None:
        return False
    length = description.shape[axis.index] * abs(description.cdelt[axis.index])
    return math.isclose(length, extent, rel_tol=0.01)
