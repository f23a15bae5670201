"""The world coordinates of every pixel."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from wcsgraph.errors import WcsError
from wcsgraph.transforms.chunks import lazy_grid, open_grid

if TYPE_CHECKING:
    from wcsgraph.wcs.adapter import Wcs


def world_grid(wcs: Wcs, array_shape: Sequence[int] | None = None, chunks: Any = None) -> Any:
    """World values at every pixel: an array like the data for each axis. A single one comes bare.

    `array_shape` is in (row, column) order, and is the WCS's own by default. With `chunks`, in any
    form that Dask takes, the arrays are lazy Dask arrays. No array of pixels is ever built whole.
    """
    shape = wcs.array_shape if array_shape is None else tuple(np.atleast_1d(array_shape).tolist())
    if shape is None:
        raise WcsError("The WCS has no shape: give `array_shape`, or give its frame a shape.")
    if len(shape) != wcs.pixel_n_dim or not all(type(n) is int and n >= 0 for n in shape):
        raise WcsError(f"`array_shape` is {wcs.pixel_n_dim} whole numbers, not {array_shape!r}.")
    if chunks is None:
        return wcs.pixel_to_world_values(*open_grid([(0, length) for length in shape]))
    outputs = lazy_grid(wcs._forward, shape, chunks)
    return outputs[0] if len(outputs) == 1 else outputs
