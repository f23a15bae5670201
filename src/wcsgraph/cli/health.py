"""Tests a route across its detector: whether points come back, and whether it folds."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from wcsgraph.cli import output
from wcsgraph.cli.summary import point
from wcsgraph.engine.primitives import FloatArray
from wcsgraph.errors import WcsError
from wcsgraph.graph.graph import FrameGraph
from wcsgraph.transforms import parts
from wcsgraph.transforms.foreign.wrapped import Wrapped
from wcsgraph.wcs.geometry import local_slopes
from wcsgraph.wcs.sampling import covering, is_in_pixels, own_extent, values_at


@dataclass
class Health:
    source: str
    target: str
    points: int = 0
    #: Those with no coordinates, such as the corners of an all-sky map. That is no fault.
    undefined: int = 0
    #: The largest distance from a point to where it comes back, among those that do.
    round_trip: float | None = None
    #: The points that come back too far away, or not at all.
    missed: int = 0
    #: The points at which the route is mirrored against the rest. None if that was not measured.
    folded: int | None = None
    #: With no fold, those that come back to another pixel of the same coordinates, as on a map
    #: that goes more than once round the sky. They don't count as missed.
    repeated: int = 0
    faults: list[str] = field(default_factory=list)
    not_tested: str | None = None


def examined(graph: FrameGraph, tolerance: float, n_points: int, wrapped: bool) -> Health:
    """Along the default route. `tolerance` is in the units of its source.

    Only with `wrapped` is a route inverted that has a model of another package.
    """
    health = Health(graph.source, graph.target)
    try:
        _examine(health, graph, tolerance, n_points, wrapped)
    except WcsError as error:
        health.not_tested = output.reworded(str(error))
    return health


def _examine(
    health: Health, graph: FrameGraph, tolerance: float, n_points: int, wrapped: bool
) -> None:
    route, points = graph.transform(), _points(graph, n_points)
    world = values_at(route, points)
    defined = np.isfinite(world).all(axis=0)
    health.points, health.undefined = defined.size, int((~defined).sum())
    if not defined.any():
        health.faults.append(f"none of {health.points} points has coordinates")
        return
    points, world = points[:, defined], world[:, defined]
    if not wrapped and any(isinstance(part, Wrapped) for part in parts.walk(route)):
        raise WcsError(
            "It has another package's model, which may be slow to invert: give --points."
        )
    back = graph.transform(graph.target, graph.source)
    reached = values_at(back, world)
    misses = np.linalg.norm(reached - points, axis=0)
    health.missed = int((~(misses <= tolerance)).sum())
    if route.n_inputs == route.n_outputs:
        with suppress(WcsError):  # a step from another package may have no derivatives
            _find_folds(health, graph, points)
    if health.folded == 0 and (far := misses > max(tolerance, 0.5)).any():
        again = values_at(back, values_at(route, reached[:, far]))
        far[far] = np.linalg.norm(again - reached[:, far], axis=0) <= tolerance
        health.repeated, health.missed = int(far.sum()), health.missed - int(far.sum())
        points, misses = points[:, ~far], misses[~far]
    _judge_misses(health, points, misses, tolerance)


def _judge_misses(health: Health, points: FloatArray, misses: FloatArray, tolerance: float) -> None:
    health.round_trip = float(np.nanmax(misses)) if np.isfinite(misses).any() else None
    if (lost := np.isnan(misses)).any():
        health.faults.append(
            f"{lost.sum()} of {health.points} points don't come back from {health.target}, such as "
            f"{point(points[:, lost.argmax()])}"
        )
    if (astray := misses > tolerance).any():
        health.faults.append(
            f"{astray.sum()} of {health.points} points come back more than {tolerance:g} away: "
            f"{point(points[:, np.nanargmax(misses)])} by {health.round_trip:.4g}"
        )
    if not misses.size:
        health.faults.append("no point comes back to itself")


def _points(graph: FrameGraph, n_points: int) -> FloatArray:
    """They reach to the centres of the outer pixels: the edges of a whole sky meet each other."""
    frame = graph.frames[graph.source]
    if (box := own_extent(frame)) is None:
        raise WcsError(f"Frame {frame.name!r} has no shape or bounds: give --shape.")
    grid = covering(box, n_points, in_pixels=is_in_pixels(frame))
    points = np.reshape(grid.points, (frame.n_axes, -1))
    for values, (low, high) in zip(points, box, strict=True):
        margin = min(0.5, (high - low) / 2) * is_in_pixels(frame)
        np.clip(values, low + margin, high - margin, out=values)
    return np.unique(points, axis=1)


def _find_folds(health: Health, graph: FrameGraph, points: FloatArray) -> None:
    """Mirrored parts that all come back, such as the slices of an image slicer, are no fold."""
    with np.errstate(all="ignore"):
        signs = np.linalg.slogdet(local_slopes(graph.wcs(), *points))
    turns = np.where(np.isfinite(signs.logabsdet), signs.sign, 0)
    mirrored = min(turns < 0, turns > 0, key=np.count_nonzero) & bool(health.missed)
    health.folded = int(mirrored.sum())
    if health.folded:
        health.faults.append(
            f"it folds over itself: {health.folded} of {health.points} points are mirrored against "
            f"the rest, such as {point(points[:, mirrored.argmax()])}"
        )
