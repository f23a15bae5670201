"""Carries the covariance of points along a route, to first order.

A covariance has the shape ``(n, n)`` or ``(..., n, n)``, in the units of its frame's n axes. On the
sky it is in arcseconds east and north, and so means the same at any latitude.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from wcsgraph.engine.arrays import as_real_array
from wcsgraph.engine.primitives import FloatArray
from wcsgraph.errors import WcsError
from wcsgraph.wcs.geometry import local_slopes
from wcsgraph.wcs.sky_axes import skies

if TYPE_CHECKING:
    from wcsgraph.wcs.adapter import Wcs


def world_covariance(wcs: Wcs, pixel: Sequence[ArrayLike], covariance: ArrayLike) -> FloatArray:
    """The covariance in the world of points at ``pixel = (x, y, ...)`` that have this one."""
    return _carried(_slopes(wcs, pixel), covariance)


def pixel_covariance(wcs: Wcs, pixel: Sequence[ArrayLike], covariance: ArrayLike) -> FloatArray:
    """The covariance in pixels of points at ``pixel = (x, y, ...)`` with this one in the world."""
    if wcs.world_n_dim != wcs.pixel_n_dim:
        raise WcsError(
            f"Errors in {wcs.world_n_dim} world axes have no one meaning for {wcs.pixel_n_dim} "
            "pixel axes: choose a route with as many of each."
        )
    slopes = _slopes(wcs, pixel)
    with np.errstate(invalid="ignore"):
        regular = np.abs(np.linalg.det(slopes)) > 0
    inverses = np.full_like(slopes, np.nan)
    inverses[regular] = np.linalg.inv(slopes[regular])
    return _carried(inverses, covariance)


def _slopes(wcs: Wcs, pixel: Sequence[ArrayLike]) -> FloatArray:
    if skies(wcs._pixel):
        raise WcsError(
            f"The route starts on the sky, at {wcs._pixel.name!r}: take the opposite route, and "
            "swap `world_covariance` and `pixel_covariance`."
        )
    return local_slopes(wcs, *pixel)


def _carried(slopes: FloatArray, covariance: ArrayLike) -> FloatArray:
    matrix, n = as_real_array(covariance), slopes.shape[-1]
    if matrix.shape[-2:] != (n, n) or matrix.shape[:-2] not in ((), slopes.shape[:-2]):
        raise WcsError(
            f"The covariance must have the shape {(n, n)}, or {(*slopes.shape[:-2], n, n)} with "
            f"one for each point, not {matrix.shape}."
        )
    return np.asarray(slopes @ matrix @ np.swapaxes(slopes, -1, -2), np.float64)
