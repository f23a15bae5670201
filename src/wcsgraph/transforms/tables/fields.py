"""Checks on the arrays that a transform is made from."""

from typing import Any

import numpy as np

from wcsgraph.engine.primitives import FloatArray
from wcsgraph.errors import WcsError


def for_each_axis(value: Any, ndim: int) -> list[Any] | None:
    if value is None:
        return None
    return list(value) if np.ndim(value) else [value] * ndim


def arrays_by_axis(nodes: Any, owner: str) -> list[FloatArray]:
    """An array for each axis. With one axis, its nodes may come bare."""
    try:
        axes = list(nodes) if np.ndim(nodes[0]) else [nodes]
        if not any(hasattr(axis, "unit") for axis in axes):
            return [np.asarray(axis, np.float64) for axis in axes]
    except (IndexError, TypeError, ValueError):
        pass
    raise WcsError(f"{owner} needs an array of plain numbers for each axis.")
