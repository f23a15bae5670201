"""What the command line needs to know of each axis of a frame."""

from __future__ import annotations

from typing import Any, NamedTuple

import astropy.units as u

from wcsgraph.frames.base import Frame
from wcsgraph.frames.composite import CompositeFrame
from wcsgraph.frames.generic import PixelFrame
from wcsgraph.graph.graph import FrameGraph
from wcsgraph.wcs.sky_axes import skies


class Axis(NamedTuple):
    #: Unique in its frame, and never empty.
    name: str
    unit: Any
    #: Whether it numbers pixels, and so moves with the origin. An offset in pixels does not.
    is_pixel: bool = False
    is_longitude: bool = False
    is_latitude: bool = False
    #: Whether custom writes it in hours, as it does a right ascension.
    in_hours: bool = False

    def __str__(self) -> str:
        return f"{self.name} [{self.unit}]" if str(self.unit) else self.name


def axes_of(frame: Frame, *, is_detector: bool = False) -> list[Axis]:
    placed: Any = [(frame, range(frame.n_axes))]
    if isinstance(frame, CompositeFrame):
        placed = zip(frame.members, frame.axes, strict=True)
    pixels = {axis for member, axes in placed if isinstance(member, PixelFrame) for axis in axes}
    spheres = [sky.axes for _, sky in skies(frame)]
    folded = [name.casefold() for name in frame.axis_names]
    return [
        Axis(
            name if name and folded.count(name.casefold()) == 1 else f"{name or 'axis'}{axis + 1}",
            unit,
            is_pixel=axis in pixels or (is_detector and unit == u.pix),
            is_longitude=any(axis == lon for lon, _ in spheres),
            is_latitude=any(axis == lat for _, lat in spheres),
            in_hours=kind in ("pos.eq.ra", "pos.eq.ha"),
        )
        for axis, (name, unit, kind) in enumerate(
            zip(frame.axis_names, frame.units, frame.physical_types, strict=True)
        )
    ]


def axes_in(graph: FrameGraph, name: str) -> list[Axis]:
    """Those of a frame in a file's graph, whose detector may be a frame of any kind."""
    return axes_of(graph.frames[name], is_detector=name == graph.source)


def described(frame: Frame) -> dict[str, Any]:
    """A frame, for JSON."""
    axes = axes_of(frame)
    return {
        "name": frame.name,
        "kind": frame.summary(),
        "axes": [axis.name for axis in axes],
        "units": [str(axis.unit) for axis in axes],
    }
