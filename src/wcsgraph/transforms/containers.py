"""A transform answers in the kind of array that it was given."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from wcsgraph.errors import WcsError
from wcsgraph.transforms.chunks import is_dask_array, lazy_outputs
from wcsgraph.transforms.masks import masked_like

if TYPE_CHECKING:
    from wcsgraph.transforms.base import Transform

_PLAIN = frozenset({float, int, np.float64, np.ndarray})


def outputs_in_kind(transform: Transform, inputs: Sequence[Any], out: Any) -> tuple[Any, ...]:
    """Lazy for Dask arrays, masked for masked arrays, and else NumPy's own."""
    if _PLAIN.issuperset(map(type, inputs)):
        return transform._values(*inputs, out=out)
    if any(map(is_dask_array, inputs)):
        if out is not None:
            raise WcsError("Dask arrays give lazy results, so use `dask.array.store`, not `out`.")
        return lazy_outputs(transform, inputs)
    outputs = transform._values(*inputs, out=out)
    return masked_like(inputs, transform.dependence, outputs) if out is None else outputs
