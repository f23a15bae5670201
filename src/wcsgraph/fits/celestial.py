"""The pair of celestial axes (FITS Paper II)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import astropy.units as u

from wcsgraph.errors import WcsError
from wcsgraph.fits.description import Axis, Description, is_latitude, is_longitude
from wcsgraph.fits.groups import Group
from wcsgraph.fits.sky_frames import sky_frame
from wcsgraph.fits.units import unit_of
from wcsgraph.transforms.sky import SkyRotation, projection


def celestial_pair(description: Description) -> tuple[Axis, Axis] | None:
    """The longitude and the latitude axis, if there is a projection."""
    sky = [a for a in description.axes if a.algorithm and (is_longitude(a) or is_latitude(a))]
    if not sky:
        return None
    pair = [axis for test in (is_longitude, is_latitude) for axis in sky if test(axis)]
    if len(pair) != 2 or not is_latitude(pair[1]) or pair[0].algorithm != pair[1].algorithm:
        named = ", ".join(f"{description.key('CTYPE', axis)} = {axis.ctype!r}" for axis in sky)
        raise WcsError(f"{named}: celestial axes come as one longitude and its latitude.")
    return pair[0], pair[1]


def in_degrees(description: Description) -> Description:
    """The same WCS with its celestial axes in degrees."""
    axes, cdelt = list(description.axes), description.cdelt.copy()
    for axis in celestial_pair(description) or ():
        unit = unit_of(description, axis, u.deg)
        if not unit.is_equivalent(u.deg):
            raise WcsError(f"{description.key('CUNIT', axis)} = {axis.cunit!r} is not an angle.")
        axes[axis.index] = replace(axis, cunit="deg", crval=axis.crval * unit.to(u.deg))
        cdelt[axis.index] *= unit.to(u.deg)
    return replace(description, axes=tuple(axes), cdelt=cdelt)


def celestial_groups(description: Description, free: Sequence[Axis]) -> list[Group]:
    pair = celestial_pair(description)
    if pair is None or pair[0] not in free:
        return []
    lon, lat = pair
    to_native = projection(lon.algorithm, name=description.frame_name("projection"))
    lonpole = description.keywords.number(description.key("LONPOLE"), 180.0 * (lat.crval < 90))
    rotation = SkyRotation(lon.crval, lat.crval, lonpole, name=description.frame_name("pointing"))
    distortion = description.plane_distortion
    return [
        Group(
            (lon.index, lat.index),
            (u.deg, u.deg),
            rotation,
            (sky_frame(description, lon, lat),),
            to_native if distortion is None else distortion | to_native,
        )
    ]
