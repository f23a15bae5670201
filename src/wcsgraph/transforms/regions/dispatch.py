"""Runs each region's transform on its own points. A region is known here by its position."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from wcsgraph.engine.primitives import FloatArray
from wcsgraph.transforms.axes import EDGE_SLACK
from wcsgraph.transforms.base import Transform
from wcsgraph.transforms.regions.boxes import Indices, image_box, points_in, without_flat_axes

Groups = Iterator[tuple[int, Indices]]


def groups(positions: FloatArray, count: int) -> Groups:
    """Each region that has points, with their indices. Small integers sort in linear time."""
    keys = np.fmin(positions, count).astype(np.min_scalar_type(count))  # NaN comes last
    order = np.argsort(keys, kind="stable")
    sizes = np.bincount(keys, minlength=count)[:count]
    ends = np.cumsum(sizes)
    for region in np.flatnonzero(sizes).tolist():
        yield region, order[ends[region] - sizes[region] : ends[region]]


def values(regions: Sequence[Transform], positions: FloatArray, *inputs: FloatArray) -> FloatArray:
    """A row for each output."""
    outputs = np.full((regions[0].n_outputs, len(positions)), np.nan)
    for region, chosen in groups(positions, len(regions)):
        results = regions[region]._values(*(x[chosen] for x in inputs))
        for output, result in zip(outputs, results, strict=True):
            output[chosen] = result
    return outputs


def slopes(regions: Sequence[Transform], positions: FloatArray, *inputs: FloatArray) -> FloatArray:
    """``[output, input, point]``."""
    found = np.full((len(positions), regions[0].n_outputs, len(inputs)), np.nan)
    for region, chosen in groups(positions, len(regions)):
        found[chosen] = regions[region].jacobian(*(x[chosen] for x in inputs))
    return np.moveaxis(found, 0, -1)


class Search:
    """Finds the region that some outputs come from, by inverting the likely ones.

    `position` gives the region of some inputs, and `hint`, if any, that of some outputs.
    `extents` has a box around the inputs of each region.
    """

    def __init__(
        self,
        regions: Sequence[Transform],
        extents: FloatArray,
        position: Transform,
        hint: Transform | None,
    ) -> None:
        self._regions, self._extents = regions, extents
        self._position, self._hint = position, hint

    def __call__(self, *outputs: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The region of each point, and its inputs, with a row for each axis."""
        positions = np.full(len(outputs[0]), np.nan)
        inputs = np.full((self._position.n_inputs, len(positions)), np.nan)
        unsolved = np.ones(len(positions), bool)
        for region, candidates in self._candidates(outputs, unsolved):
            chosen = candidates[unsolved[candidates]]
            if not chosen.size:
                continue
            found = np.array(self._regions[region].inverse._values(*(y[chosen] for y in outputs)))
            inside = self._keep_inside(region, found)
            chosen, found = chosen[inside], found[:, inside]
            positions[chosen], inputs[:, chosen] = region, found
            unsolved[chosen] = np.isnan(found).any(axis=0)
        return positions, inputs

    def _keep_inside(self, region: int, inputs: FloatArray) -> np.ndarray:
        """Which are in the region. Those that rounding took off its lower edges are put back."""
        inside: np.ndarray = self._position(*inputs) == region
        (missed,) = np.nonzero(~inside & ~np.isnan(inputs).all(axis=0))
        if missed.size:
            widths = np.nan_to_num(np.ptp(self._extents[region], axis=0), posinf=0)[:, None]
            nudged = inputs[:, missed] + EDGE_SLACK * widths + 1e-14 * np.abs(inputs[:, missed])
            inputs[:, missed], inside[missed] = nudged, self._position(*nudged) == region
        return inside

    def _candidates(self, outputs: Sequence[FloatArray], unsolved: np.ndarray) -> Groups:
        if self._hint is not None:
            yield from groups(self._hint(*outputs), len(self._regions))
            return
        for boxes in self._boxes:
            (left,) = np.nonzero(unsolved & ~np.isnan(outputs).all(axis=0))
            if left.size:
                for region, found in enumerate(points_in(boxes, [y[left] for y in outputs])):
                    yield region, left[found]

    @cached_property
    def _boxes(self) -> list[FloatArray]:
        """An output that is constant in each region, such as a slice's offset, is tried first."""
        tight = np.array(list(map(image_box, self._regions, self._extents)))
        loose = np.array(list(map(without_flat_axes, tight)))
        if np.array_equal(tight, loose):
            return [loose]
        return [tight + 1e-9 * np.abs(tight) * [[-1], [1]], loose]
