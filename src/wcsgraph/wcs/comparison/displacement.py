"""How far two routes disagree over a detector, in a few numbers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wcsgraph.engine.primitives import FloatArray
from wcsgraph.graph.graph import FrameGraph
from wcsgraph.wcs.comparison.field import Field
from wcsgraph.wcs.sampling import Grid, covering, extent, is_in_pixels


class Spread(NamedTuple):
    """The size of a difference, over the points that have one."""

    max: float
    #: The root mean square over the detector's area.
    rms: float
    #: The pixel at which it is largest.
    at: tuple[float, ...]
    unit: str


class Displacement(NamedTuple):
    """The measures along one route, under a's names. See `Comparison` for what each means."""

    source: str
    target: str
    pixels: Spread | None
    sky: Spread | None
    axes: dict[str, Spread]
    n_points: int
    only_in_a: int
    only_in_b: int
    #: The number of points that have no coordinate at all in either.
    in_neither: int
    #: The number whose coordinates in b are those of no pixel of a, such as those beside a slit.
    no_pixel: int


def measure(
    a: FrameGraph, b: FrameGraph, shape: Sequence[int] | int | None, n_points: int
) -> Displacement:
    """Along the default routes."""
    sources = [graph.frames[graph.source] for graph in (a, b)]
    grid = covering(extent(sources, shape), n_points, in_pixels=is_in_pixels(sources[0]))
    field = Field(a, b, grid.points)
    pixels = np.linalg.norm(field.pixels, axis=0)
    axes = {name: spread_of(np.abs(by), grid, unit) for name, (by, unit) in field.axes.items()}
    return Displacement(
        a.source,
        a.target,
        spread_of(pixels, grid, "pix"),
        spread_of(field.sky, grid, "arcsec"),
        {name: spread for name, spread in axes.items() if spread},
        n_points=grid.weights.size,
        only_in_a=int((field.in_a & ~field.in_b).any(axis=0).sum()),
        only_in_b=int((field.in_b & ~field.in_a).any(axis=0).sum()),
        in_neither=int((~(field.in_a | field.in_b)).all(axis=0).sum()),
        no_pixel=int((np.isnan(pixels) & (field.in_a & field.in_b).any(axis=0)).sum()),
    )


def spread_of(sizes: FloatArray, grid: Grid, unit: str) -> Spread | None:
    known = np.isfinite(sizes)
    if not known.any():
        return None
    weights = grid.weights[known]
    squares = np.average(sizes[known] ** 2, weights=weights if weights.any() else None)
    worst = np.argmax(np.where(known, sizes, -1))
    at = tuple(float(axis.flat[worst]) for axis in grid.points)
    return Spread(float(sizes.flat[worst]), float(np.sqrt(squares)), at, unit)
