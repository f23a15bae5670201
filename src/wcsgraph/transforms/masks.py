"""Masked arrays, of NumPy's kind and of astropy's, keep their masks through a transform."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from astropy.utils.masked import Masked
from numpy.typing import NDArray


def mask_of(value: Any) -> NDArray[np.bool_] | None:
    """None unless it is a masked array."""
    if isinstance(value, np.ma.MaskedArray):
        return np.ma.getmaskarray(value)
    return np.asarray(value.mask) if isinstance(value, Masked) else None


def masked_like(inputs: Sequence[Any], dependence: Any, outputs: Sequence[Any]) -> tuple[Any, ...]:
    """Each output under the masks of the inputs that it depends on, if any input has one.

    They are astropy's Masked if an input is, and else NumPy's masked arrays.
    """
    masks = {axis: mask for axis, mask in enumerate(map(mask_of, inputs)) if mask is not None}
    if not masks:
        return tuple(outputs)
    kind = Masked if any(isinstance(value, Masked) for value in inputs) else np.ma.MaskedArray
    results = []
    for output, depends in zip(outputs, dependence, strict=True):
        hidden = np.zeros(np.shape(output), bool)
        for axis, mask in masks.items():
            if depends[axis]:
                hidden |= mask
        results.append(kind(output, mask=hidden))
    return tuple(results)
