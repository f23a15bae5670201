"""Transforms that say which region a point is in: they give its label, or NaN for none."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wcsgraph.engine import ops
from wcsgraph.engine.expression import Expr, Operand
from wcsgraph.engine.primitives import FloatArray
from wcsgraph.transforms.axes import Remap
from wcsgraph.transforms.base import Outputs, Transform
from wcsgraph.transforms.checks import (
    MOST_INPUTS,
    as_array,
    refusal,
    require,
    require_at_most,
    require_choice,
)
from wcsgraph.transforms.compound import Chain
from wcsgraph.transforms.regions.boxes import everywhere
from wcsgraph.transforms.tables.interpolation import last_not_above

CLOSED = ("lower", "both", "neither")
MOST_REGIONS = 100_000
#: A formula reads an image as floats, and so many take 1 GiB.
MOST_PIXELS = 2**27
#: Labels are compared as floats, which hold every whole number up to this.
LARGEST_LABEL = 2**53


class Labeller(Transform):
    """A labeller that knows where its regions are, which speeds up the inverse of a selector."""

    n_outputs = 1

    @property
    def has_inverse(self) -> bool:
        return False

    def _extents(self) -> dict[float, FloatArray]:
        """For each label, the lowest and the highest coordinates, as two rows."""
        raise NotImplementedError


def extents(labeller: Transform) -> dict[float, FloatArray]:
    """Boxes around the regions, as far as they are known. An axis that isn't read has no ends."""
    if isinstance(labeller, Labeller):
        return labeller._extents()
    match labeller:
        case Chain(parts=(Remap() as picked, Labeller() as inner)):
            boxes = {}
            for label, box in inner._extents().items():
                boxes[label] = everywhere(picked.n_inputs)
                boxes[label][:, picked.axes] = box
            return boxes
    return {}


def by_label(owner: Transform, field: str, regions: Any) -> tuple[list[Any], list[Any]]:
    """The labels, and what they label."""
    if not isinstance(regions, Mapping):
        raise refusal(owner, field, f"must be a dict, by label, not {regions!r:.80}")
    return list(regions), list(regions.values())


def are_labels(labels: Sequence[Any], count: int) -> bool:
    """Whether these are so many different numbers, and some."""
    numbers = all(type(label) in (int, float) and abs(label) <= LARGEST_LABEL for label in labels)
    return numbers and 0 < len(set(labels)) == len(labels) == count


def require_labels(owner: Transform, labels: Sequence[Any], count: int) -> None:
    require_at_most(owner, "labels", count, MOST_REGIONS, "regions")
    rule = "needs a number of its own, up to 2**53, for each of one or more regions"
    require(owner, "labels", are_labels(labels, count), rule)


class LabelImage(Labeller):
    """The whole number in the pixel that a point is on. 0 is no region, and nor is off the image.

    The image is indexed ``[y, x]``, as images are, and may have any number of dimensions. A pixel
    has its lower edges but not its upper ones.
    """

    image: NDArray[np.int64]

    def __post_init__(self) -> None:
        image = self.image.filled(0) if hasattr(self.image, "filled") else self.image
        if type(image) is not np.ndarray or image.dtype.kind not in "biu":
            image = as_array(self, "image", image)
        require_at_most(self, "image", image.ndim, MOST_INPUTS, "inputs")
        require_at_most(self, "image", image.size, MOST_PIXELS, "pixels")
        largest = max(-image.min().item(), image.max().item()) if image.size else math.nan
        is_whole = image.dtype.kind != "f" or (image == np.floor(image)).all()
        if not (image.ndim and is_whole and largest <= LARGEST_LABEL):
            raise refusal(self, "image", "needs an array of whole numbers, with 0 for no region")
        self._store(image=image.astype(np.min_scalar_type(-int(largest) - 1)))

    @property
    def n_inputs(self) -> int:
        return self.image.ndim

    def formula(self, *inputs: Expr) -> Outputs:
        index: Operand = 0
        inside: Operand = True
        for x, count in zip(inputs[::-1], map(float, self.image.shape), strict=True):
            pixel = ops.floor(x + 0.5)
            index, inside = index * count + pixel, (pixel >= 0) & (pixel < count) & inside
        label = ops.take(self._table, index)
        return ops.guard((label != 0) & inside, label)

    @cached_property
    def _table(self) -> FloatArray:
        return self.image.astype(np.float64)

    def _extents(self) -> dict[float, FloatArray]:
        from scipy.ndimage import find_objects

        labels = np.unique(self.image)
        spans = find_objects(np.searchsorted(labels, self.image) + 1)
        return {
            label: np.array([(s.start, s.stop) for s in span[::-1]]).T - 0.5
            for label, span in zip(labels.tolist(), spans, strict=True)
        }


class LabelRanges(Labeller):
    """Labels ranges of one value: ``LabelRanges({1: (0, 1024), 2: (1024, 2048)})``.

    They can't overlap, and may be infinite. `closed` says which of its ends a range has: "lower",
    "both" or "neither". ``Remap(0, n_inputs=2) | LabelRanges(...)`` labels (x, y) by x.
    """

    labels: tuple[int | float, ...]
    ranges: FloatArray
    closed: str = "lower"

    _settings = ("labels", "ranges")

    def __init__(
        self, ranges: Mapping[Any, ArrayLike], *, closed: str = "lower", name: str | None = None
    ) -> None:
        labels, ends = by_label(self, "ranges", ranges)
        self._assign(labels=labels, ranges=ends, closed=closed, name=name)

    def __post_init__(self) -> None:
        are_pairs = self.ranges.ndim == 2 and self.ranges.shape[1] == 2
        are_pairs = are_pairs and (self.ranges[:, 0] <= self.ranges[:, 1]).all()
        require(self, "ranges", are_pairs, "needs a (lower, upper) pair for each label")
        require_labels(self, self.labels, len(self.ranges))
        require_choice(self, "closed", CLOSED)
        labels, lower, upper = self._sorted()
        (clashes,) = np.nonzero(lower[1:] < upper[:-1])
        if clashes.size:
            one, other = labels[clashes[0] :][:2]
            raise refusal(self, "ranges", f"of {one:g} and {other:g} overlap")

    def _sorted(self) -> FloatArray:
        return np.vstack([self.labels, self.ranges.T])[:, np.lexsort(self.ranges.T[::-1])]

    def formula(self, x: Expr) -> Outputs:
        labels, lower, upper = self._sorted()
        index = last_not_above(lower, x)
        low, high = ops.take(lower, index), ops.take(upper, index)
        above = x > low if self.closed == "neither" else x >= low
        below = x <= high if self.closed == "both" else x < high
        return ops.guard(above & below, ops.take(labels, index))

    def _extents(self) -> dict[float, FloatArray]:
        return dict(zip(self.labels, self.ranges[:, :, None], strict=True))
