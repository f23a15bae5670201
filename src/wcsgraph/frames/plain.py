"""The astropy objects in a frame as plain trees, for comparing and saving without loss.

An object becomes a dict whose ``type`` says what it is. Reading one back builds only the kinds of
object listed here, and imports no module that the tree names.
"""

import contextlib
import importlib
from typing import Any

import astropy.coordinates as coordinates
import astropy.units as u
import numpy as np
from astropy.time import Time

from wcsgraph.errors import WcsError

# Packages whose coordinate frames a saved file may use. Importing them registers the frames.
_FRAME_PACKAGES = ("sunpy.coordinates",)


def to_plain(value: Any, *, for_comparing: bool = False) -> Any:
    """With `for_comparing`, leave out what only affects how a value is printed."""

    def plain(item: Any) -> Any:
        return to_plain(item, for_comparing=for_comparing)

    match value:
        case dict():
            return {key: plain(item) for key, item in value.items()}
        case tuple() | list():
            return [plain(item) for item in value]
        case u.UnitBase() | u.FunctionUnitBase():
            return unit_text(value)
        case coordinates.EarthLocation():
            return {"type": "location", "xyz": plain(u.Quantity(value.geocentric))}
        case u.Quantity():
            return {"type": "quantity", "value": value.value.tolist(), "unit": plain(value.unit)}
        case Time():
            days = [np.asarray(part).tolist() for part in (value.jd1, value.jd2)]
            shown = {} if for_comparing else {"format": value.format}
            place = plain(value.location)
            return {"type": "time", "jd": days, "scale": value.scale, "location": place} | shown
        case coordinates.SkyCoord():
            return plain(value.frame)
        case coordinates.BaseCoordinateFrame():
            return {"type": "reference_frame"} | plain(_frame_fields(value))
        case coordinates.BaseRepresentation() | coordinates.BaseDifferential():
            return {"type": "representation"} | plain(_representation_fields(value))
    return value


def unit_text(unit: Any) -> str:
    """astropy's own spelling, but with every digit of a scale."""
    if isinstance(unit, u.CompositeUnit) and unit.scale != 1:
        return f"{float(unit.scale)!r} {u.CompositeUnit(1, unit.bases, unit.powers)}".strip()
    return str(unit)


def frame_attributes(frame: Any) -> dict[str, Any]:
    """The attributes that have a value, defaults included."""
    values = {name: getattr(frame, name) for name in frame.frame_attributes}
    return {name: value for name, value in values.items() if value is not None}


def _frame_fields(frame: Any) -> dict[str, Any]:
    data = {"data": frame.data} if frame.has_data else {}
    return {"name": frame.name, "attributes": frame_attributes(frame)} | data


def _representation_fields(data: Any) -> dict[str, Any]:
    is_position = isinstance(data, coordinates.BaseRepresentation)
    return {
        "name": type(data).__name__,
        "components": {name: u.Quantity(getattr(data, name)) for name in data.components},
        "differentials": dict(data.differentials) if is_position else {},
    }


def from_plain(tree: Any) -> Any:
    """The objects again. Units stay text, which frames accept."""
    if isinstance(tree, list):
        return [from_plain(item) for item in tree]
    if not isinstance(tree, dict):
        return tree
    fields = {key: from_plain(item) for key, item in tree.items()}
    match fields.get("type"):
        case "location":
            return coordinates.EarthLocation.from_geocentric(*fields["xyz"])
        case "quantity":
            return u.Quantity(fields["value"], fields["unit"])
        case "time":
            time = Time(
                *fields["jd"], format="jd", scale=fields["scale"], location=fields.get("location")
            )
            time.format = fields.get("format", "jd")
            return time
        case "reference_frame":
            data = [fields["data"]] if "data" in fields else []
            return reference_frame_class(fields["name"])(*data, **fields["attributes"])
        case "representation":
            return _representation(fields)
    return fields


def reference_frame_class(name: str) -> Any:
    """The astropy or sunpy frame class of this name."""
    lookup = coordinates.frame_transform_graph.lookup_name
    if lookup(name) is None:
        for package in _FRAME_PACKAGES:
            with contextlib.suppress(ImportError):
                importlib.import_module(package)
    if lookup(name) is None:
        raise WcsError(
            f"The reference frame {name!r} is not known to astropy. Install and import the package "
            "that defines it first. For solar frames that is sunpy: pip install 'wcsgraph[solar]'."
        )
    return lookup(name)


def _representation(fields: dict[str, Any]) -> Any:
    registry = coordinates.representation
    known = (*registry.REPRESENTATION_CLASSES.values(), *registry.DIFFERENTIAL_CLASSES.values())
    kind = {cls.__name__: cls for cls in known}.get(fields["name"])
    if kind is None:
        raise WcsError(f"The representation {fields['name']!r} is not known to astropy.")
    data = kind(**fields["components"])
    return data.with_differentials(fields["differentials"]) if fields["differentials"] else data
