"""What the world axes mean, as CTYPE, RADESYS, SPECSYS, MJDREF and their like."""

from __future__ import annotations

import re
import warnings
from dataclasses import dataclass, field
from typing import Any

import astropy.coordinates as coordinates
import astropy.units as u
from astropy.time import Time

from wcsgraph import frames
from wcsgraph.errors import WcsError
from wcsgraph.fits.description import Axis, is_latitude, is_longitude
from wcsgraph.fits.sky.frames import EQUATORIAL, SYSTEM_NAMES
from wcsgraph.fits.sky.solar import SOLAR_SYSTEMS
from wcsgraph.fits.spectral.frames import TYPES
from wcsgraph.fits.time.dates import MJD_ZERO
from wcsgraph.fits.time.groups import DATES, UNITS, is_time
from wcsgraph.frames.plain import frame_attributes

#: The type of the longitude, by the name of an astropy or sunpy frame.
LONGITUDES = {
    **dict.fromkeys(["icrs", "fk5", "fk4", "fk4noeterms", "tete"], "RA"),
    **dict.fromkeys(["barycentricmeanecliptic", "geocentrictrueecliptic"], "ELON"),
    "galactic": "GLON",
    "supergalactic": "SLON",
    "itrs": "TLON",
    "altaz": "AZ",
    **{name: kind for kind, name in SOLAR_SYSTEMS.items()},
}
_RADESYS = {
    **{system.name: name for name, system in EQUATORIAL.items()},
    "tete": "GAPPT",
    "geocentrictrueecliptic": "GAPPT",
    "barycentricmeanecliptic": "FK5",
}
# For two angles in no known system, by the middle of their physical type.
_PLAIN_LONGITUDES = {"eq": "RA"} | {name: kind for kind, name in SYSTEM_NAMES.items()}
# A reader takes a type that starts like one of these for more than a name.
_RESERVED = (*TYPES, "FELO", "STOK", "SOLAR", "MULT", "LAMB")


@dataclass
class Member:
    """A frame that can't be split, the places of its axes, and its keywords."""

    frame: frames.Frame
    axes: tuple[int, ...]
    #: Each CTYPE without an algorithm code.
    kinds: tuple[str, ...]
    own: dict[str, Any] = field(default_factory=dict)
    shared: dict[str, Any] = field(default_factory=dict)

    @property
    def is_sky(self) -> bool:
        return len(self.axes) == 2


def described(frame: frames.Frame, axes: tuple[int, ...]) -> Member:
    with warnings.catch_warnings(action="ignore"):  # ERFA's, of years with no leap seconds
        match frame:
            case frames.CelestialFrame():
                return _celestial(frame, axes)
            case frames.SpectralFrame():
                return _spectral(frame, axes)
            case frames.TimeFrame():
                return _time(frame, axes)
            case frames.StokesFrame():
                return Member(frame, axes, ("STOKES",))
            case frames.GenericFrame() if frame.n_axes == 2:
                return _plain_sky(frame, axes)
            case frames.GenericFrame():
                return Member(frame, axes, (_plain_kind(frame.axis_names[0]),))
    raise WcsError(f"FITS has no name for a {type(frame).__name__}: end the route at another.")


def unit_text(unit: Any) -> str | None:
    """None for a unit that FITS does not have."""
    try:
        text = str(unit.to_string("fits"))
    except (u.UnitsError, ValueError):
        return next((name for name, known in UNITS.items() if known == unit), None)
    return text if u.Unit(text, parse_strict="silent") == unit else None


def _with_latitude(lon: str) -> tuple[str, str]:
    partner = lon[0] + "LAT" if lon[1:] == "LON" else lon[:2] + "LT"
    return lon, {"RA": "DEC", "AZ": "EL"}.get(lon, partner)


def _celestial(frame: frames.CelestialFrame, axes: tuple[int, ...]) -> Member:
    system = frame.reference_frame
    member = Member(frame, axes, _with_latitude(LONGITUDES[system.name]))
    given = frame_attributes(system)
    if name := _RADESYS.get(system.name):
        member.own["RADESYS"] = name
    if name and name.startswith("FK"):
        equinox = given["equinox"].tt
        member.own["EQUINOX"] = float(equinox.jyear if name == "FK5" else equinox.byear)
        if given.get("obstime") is given["equinox"]:  # FK4's default
            del given["obstime"]
    member.shared = _when_and_where(given.get("obstime"), given.get("location"))
    if "rsun" in given:
        member.shared["RSUN_REF"] = given["rsun"].to_value(u.m)
    if isinstance(observer := given.get("observer"), coordinates.BaseCoordinateFrame):
        place = observer.spherical
        member.shared |= {"HGLN_OBS": place.lon.deg, "HGLT_OBS": place.lat.deg}
        member.shared["DSUN_OBS"] = place.distance.to_value(u.m)
    return member


def _plain_sky(frame: frames.Frame, axes: tuple[int, ...]) -> Member:
    system = "_".join(frame.physical_types[0].split(".")[1:-1])
    names = _PLAIN_LONGITUDES.get(system, system.upper()), frame.axis_names[0].upper()
    known = (name for name in names if name not in ("GLON", "SLON") and is_longitude(_axis(name)))
    kind = next(known, "XXLN")
    # Left out, RADESYS would mean ICRS.
    own = {"RADESYS": "UNKNOWN"} if kind in ("RA", "ELON") else {}
    return Member(frame, axes, _with_latitude(kind), own)


def _plain_kind(name: str) -> str:
    """The name of the axis, unless a reader would take that for a convention."""
    shortened = [_axis(name), _axis(name[:4])]
    tests = is_longitude, is_latitude, is_time
    taken = name.upper().startswith(_RESERVED) or any(t(a) for t in tests for a in shortened)
    return name if re.fullmatch(r"\w{1,8}", name, re.ASCII) and not taken else ""


def _axis(ctype: str) -> Axis:
    return Axis(0, ctype, "", 0.0)


def _spectral(frame: frames.SpectralFrame, axes: tuple[int, ...]) -> Member:
    kind = next((kind for kind, variable in TYPES.items() if variable == frame.variable), None)
    if kind is None:
        raise WcsError("FITS has no velocity of unknown kind: give it a `doppler_convention`.")
    if frame.observer is not None:
        raise WcsError("FITS can't state a spectral `observer`: give a `standard_of_rest` instead.")
    own: dict[str, Any] = {"SPECSYS": frame.standard_of_rest, "SSYSOBS": frame.observed_in}
    if frame.observer_velocity is not None:
        own["VELOSYS"] = frame.observer_velocity.to_value(u.m / u.s)
    if (rest := frame.doppler_rest) is not None:
        key, unit = ("RESTWAV", u.m) if rest.unit.is_equivalent(u.m) else ("RESTFRQ", u.Hz)
        own[key] = rest.to_value(unit, u.spectral())
    shared = _when_and_where(frame.obstime, getattr(frame.obstime, "location", None))
    return Member(frame, axes, (kind,), {k: v for k, v in own.items() if v is not None}, shared)


def _time(frame: frames.TimeFrame, axes: tuple[int, ...]) -> Member:
    start, scale = frame.reference, frame.reference.scale.upper()
    shared = _when_and_where(None, start.location)
    shared |= {"TREFPOS": frame.position} if frame.position else {}
    for kind, (zero, unit, own_scale) in DATES.items():
        if not frame.leap_seconds and (start.jd, frame.units[0]) == (zero, unit):
            return Member(
                frame, axes, (kind,), {}, shared | ({} if own_scale else {"TIMESYS": scale})
            )
    whole, part = divmod(start.jd1 - MJD_ZERO, 1)
    carried, fraction = divmod(part + start.jd2, 1)
    return Member(
        frame, axes, (scale,), {}, shared | {"MJDREFI": int(whole + carried), "MJDREFF": fraction}
    )


def _when_and_where(moment: Any, site: Any) -> dict[str, Any]:
    cards: dict[str, Any] = {}
    if moment is not None:
        cards = {"TIMESYS": moment.scale.upper(), "DATE-OBS": Time(moment, precision=9).isot}
        if Time(moment.mjd, format="mjd", scale=moment.scale) == moment:  # else it loses digits
            cards["MJD-OBS"] = moment.mjd
    if site is not None and any(xyz := [part.to_value(u.m) for part in site.geocentric]):
        cards |= {f"OBSGEO-{name}": value for name, value in zip("XYZ", xyz, strict=True)}
    return cards
