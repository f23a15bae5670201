"""Where the native pole must be, for a map's origin to be where it is asked (Paper II, 2.4)."""

import math

from wcsgraph.errors import WcsError
from wcsgraph.transforms.checks import (
    require,
    require_array,
)
from wcsgraph.transforms.sky.edges import SLACK
from wcsgraph.transforms.sky.sphere import POLE_SLACK, sin_cos
from wcsgraph.value import Value


class ReferencePoint(Value):
    """The arguments of `SkyRotation.from_reference`, which are checked as fields are."""

    lon: float
    lat: float
    fiducial: tuple[float, float]
    lonpole: float | None
    latpole: float

    def __post_init__(self) -> None:
        require_array(self, "fiducial", 2)
        for field in ("lon", "lonpole", "latpole"):
            require(self, field, math.isfinite(getattr(self, field) or 0), "must be finite")


def native_pole(point: ReferencePoint) -> tuple[float, float, float]:
    """Its longitude and latitude on the sky, and the native longitude of the sky's pole."""
    lon, lonpole, latpole, (phi0, theta0) = point.lon, point.lonpole, point.latpole, point.fiducial
    lat, theta0 = _latitude(point.lat, "reference"), _latitude(theta0, "fiducial")
    if lonpole is None:
        lonpole = phi0 if lat >= theta0 else phi0 + 180
    if theta0 == 90:
        return lon, lat, lonpole

    # The fiducial point, on native axes that are turned to have the sky's pole at longitude 0.
    (sin_turn, cos_turn), (up, across) = _sin_cos(lonpole - phi0), _sin_cos(theta0)
    ahead, aside = across * cos_turn, across * sin_turn
    choices = _pole_latitudes(lat, ahead, aside, up, latpole)
    if not choices:
        raise WcsError(
            f"No rotation puts the native point ({phi0:g}, {theta0:g}) at latitude {lat:g} with "
            f"LONPOLE = {lonpole:g}. Leave LONPOLE out, to have its default."
        )
    # Of two that are equally near, the first wins, as in other libraries, and not by rounding.
    pole_lat = min(choices, key=lambda choice: round(abs(choice - latpole), 9))
    if abs(lat) == 90:  # any longitude would do, and the standard chooses this one
        return lon, pole_lat, lonpole
    sin, cos = _sin_cos(pole_lat)
    return lon - math.degrees(math.atan2(aside, up * cos - ahead * sin)), pole_lat, lonpole


def _pole_latitudes(
    lat: float, ahead: float, aside: float, up: float, latpole: float
) -> list[float]:
    """The solutions of ``sin(lat) = up * sin(pole) + ahead * cos(pole)`` from -90 to 90."""
    sin, cos = _sin_cos(lat)
    room = (cos - aside) * (cos + aside)
    if room < -SLACK or (ahead == up == 0 and abs(sin) > SLACK):
        return []
    if ahead == up == 0:  # the rotation is about the fiducial point's own axis
        return [max(-90, min(latpole, 90))]
    middle = math.degrees(math.atan2(up, ahead))
    spread = math.degrees(math.atan2(math.sqrt(max(room, 0)), sin))
    solutions = [math.remainder(middle + way * spread, 360) for way in (-1, 1)]
    # Exactly 90 is what keeps the two axes of a map on the equator separate.
    snapped = [math.copysign(90, s) if abs(abs(s) - 90) < SLACK else s for s in solutions]
    return [solution for solution in snapped if abs(solution) <= 90]


def _latitude(value: float, point: str) -> float:
    if not abs(value) <= 90 + POLE_SLACK:
        raise WcsError(f"The {point} point's latitude must be from -90 to 90 degrees, not {value}.")
    return max(-90.0, min(value, 90.0))


def _sin_cos(angle: float) -> tuple[float, float]:
    sin, cos = sin_cos(angle)
    return float(sin), float(cos)
