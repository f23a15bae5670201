"""Reads astropy's times and reference frames from their tags."""

from typing import Any

import astropy.coordinates as coordinates
import astropy.units as u
from astropy.time import Time

from wcsgraph.frames.plain import from_plain, reference_frame_class
from wcsgraph.interop.nodes import Node

_COORDINATES = "astropy.org:astropy/coordinates/"


def astropy_object(value: Any) -> Any:
    """What a node means. Anything else stays as it is, a live object included."""
    if isinstance(value, dict):
        return {key: astropy_object(item) for key, item in value.items()}
    if not isinstance(value, Node):
        return value
    match value.kind.removeprefix(_COORDINATES):
        case "time/time" | "astropy.org:astropy/time/time":
            return _time(value)
        case "angle" | "latitude" | "longitude":
            return u.Quantity(value["value"], value["unit"])
        case "earthlocation":
            return coordinates.EarthLocation.from_geocentric(value["x"], value["y"], value["z"])
        case "representation":
            parts = {"components": astropy_object(value["components"]), "differentials": {}}
            return from_plain({"type": "representation", "name": value["type"]} | parts)
        case kind if "frames/" in kind and "frame_attributes" in value:
            system = reference_frame_class(kind.rpartition("/")[2])
            data = [astropy_object(value["data"])] if "data" in value else []
            return system(*data, **astropy_object(value["frame_attributes"]))
        case "frames/icrs":
            return coordinates.ICRS()
    return value.source.native(value.tree)


def reference_frame(value: Any) -> Any:
    """The first files have a plain mapping, whose `type` is the name of the frame."""
    system = astropy_object(value)
    if not isinstance(system, dict):
        return system
    attributes = {name: item for name, item in system.items() if name != "type"}
    return reference_frame_class(system["type"].lower().replace("_", ""))(**attributes)


def _time(node: Node) -> Any:
    if not isinstance(node.tree, dict):
        return Time(str(node.tree) if isinstance(node.tree, str) else list(node.tree))
    if "value" not in node:
        return node.source.native(node.tree)
    place = node.get("location")
    if place is not None:
        xyz = (u.Quantity(place[axis], place.get("unit", "m")) for axis in "xyz")
        place = coordinates.EarthLocation.from_geocentric(*xyz)
    return Time(node["value"], format=node.get("format"), scale=node.get("scale"), location=place)
