"""Crossing the sphere as direction vectors.

Steps on the sphere hand each other a longitude and a latitude, in degrees. Those that `angles`
makes remember their vector, and `direction` takes it back. So between two such steps the
trigonometry is never used, and drops out of the program.
"""

from collections.abc import Iterable, Sequence

from wcsgraph.engine import ops
from wcsgraph.engine.expression import Expr, Operand, as_expr

Vector = Sequence[Expr]

# A latitude may pass the pole by this much, in degrees, through rounding.
POLE_SLACK = 1e-11


class _Longitude(Expr):
    __slots__ = ("latitude", "vector")

    def __init__(self, value: Expr, latitude: Expr, vector: Vector) -> None:
        super().__init__("same", (value,))
        self.latitude = latitude
        self.vector = vector


def angles(towards: Iterable[Operand], wrap: float = 180) -> tuple[Expr, Expr]:
    """Longitude and latitude of a vector of any length. See `wrapped` for `wrap`."""
    x, y, z = vector = tuple(map(as_expr, towards))
    across = ops.hypot(x, y)
    # `where` and not `guard`: the two angles are one position, and are coupled as such.
    defined = ops.isfinite(across + abs(z))
    longitude = ops.where(defined, ops.arctan2d(y, x), float("nan"))
    latitude = ops.where(defined, ops.arctan2d(z, across), float("nan"))
    return _Longitude(wrapped(longitude, wrap, turns=False), latitude, vector), latitude


def direction(longitude: Expr, latitude: Expr, *, unit: bool = False) -> Vector:
    """A vector towards a position: of any length, unless `unit`. NaN beyond the poles."""
    if isinstance(longitude, _Longitude) and longitude.latitude is latitude:
        return normalized(longitude.vector) if unit else longitude.vector
    latitude = ops.guard(on_sphere(latitude), latitude)
    across = ops.cosd(latitude)
    return across * ops.cosd(longitude), across * ops.sind(longitude), ops.sind(latitude)


def on_sphere(latitude: Expr) -> Expr:
    return abs(latitude) <= 90 + POLE_SLACK


def normalized(vector: Vector) -> Vector:
    scale = 1 / ops.hypot(*vector)
    return [component * scale for component in vector]


def wrapped(longitude: Expr, wrap: float, *, turns: bool = True) -> Expr:
    """A longitude in [0, 360) if `wrap` is 360, or in (-180, 180] if it is 180.

    Without `turns`, it is known to lie in [-180, 180] already.
    """
    if turns:
        longitude = longitude - 360 * ops.rint(longitude / 360)
    if wrap == 180:
        return ops.where(longitude <= -180, longitude + 360, longitude)
    turned = longitude + ops.where(longitude < 0, 360, 0.0)  # adding 0.0 also clears a -0.0
    return ops.where(turned >= 360, turned - 360, turned)
