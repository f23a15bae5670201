"""APE 14's serialized classes: (full class name, args, kwargs), nested, with no objects in them."""

import sys
from typing import Any

import astropy.coordinates as coordinates
import astropy.units as u
import numpy as np
from astropy.time import Time

from wcsgraph.frames.plain import frame_attributes, unit_text

Serialized = tuple[str, tuple[Any, ...], dict[str, Any]]


def serialize(kind: Any, args: Any, kwargs: dict[str, Any], builder: Any = None) -> Serialized:
    values = {name: _serialized(value) for name, value in kwargs.items() if value is not None}
    return _full_name(builder or kind), tuple(map(_serialized, args)), values


def _full_name(kind: type) -> str:
    """Under the package that exports it, as in ``astropy.time.Time``."""
    package = ".".join(kind.__module__.split(".")[:2])
    exported = getattr(sys.modules.get(package), kind.__name__, None) is kind
    return f"{package if exported else kind.__module__}.{kind.__name__}"


def _serialized(value: Any) -> Any:
    match value:
        case tuple() | list():  # a tuple would be taken for a class
            return [_serialized(item) for item in value]
        case u.UnitBase() | u.FunctionUnitBase():
            return unit_text(value)
        case coordinates.EarthLocation():
            return serialize(type(value), value.geocentric, {})
        case u.Quantity():
            return serialize(u.Quantity, [value.value.tolist(), value.unit], {})
        case Time():
            days = [np.asarray(part).tolist() for part in (value.jd1, value.jd2)]
            options = {"format": "jd", "scale": value.scale, "location": value.location}
            return serialize(Time, days, options)
        case coordinates.SkyCoord():
            return _serialized(value.frame)
        case coordinates.BaseCoordinateFrame():
            data = [value.data] if value.has_data else []
            return serialize(type(value), data, frame_attributes(value))
        case coordinates.BaseRepresentation() | coordinates.BaseDifferential():
            velocity = getattr(value, "differentials", {}).get("s")
            parts = [getattr(value, name) for name in value.components]
            return serialize(type(value), parts, {"differentials": velocity})
    return value
