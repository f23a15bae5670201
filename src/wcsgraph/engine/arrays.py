"""Checks the arrays that a caller hands in."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wcsgraph.engine.primitives import FloatArray
from wcsgraph.errors import WcsError


def as_real_array(value: Any) -> NDArray[Any]:
    """A view of any array, buffer or nested sequence of real numbers. Masked entries are NaN."""
    if type(value) is np.ndarray and value.dtype.kind in "fiub":
        return value
    if type(value) is not float:
        _refuse_lazy(value)
        _refuse_units(value)
    try:
        array = np.asarray(memoryview(value) if isinstance(value, bytes) else value)
    except (TypeError, ValueError) as error:
        raise WcsError(f"Coordinates must be plain numbers or arrays: {error}") from None
    if array.dtype.kind not in "fiub":
        raise WcsError(f"Coordinates must be real numbers, not of type {array.dtype}.")
    if array.ndim > 1 and isinstance(value, list | tuple):
        return np.array([as_real_array(row) for row in value])  # each may have a unit or a mask
    mask = getattr(value, "mask", None)
    if isinstance(mask, np.ndarray | np.bool_) and mask.any():
        return np.where(mask, np.nan, array)
    return array


def _refuse_units(value: Any) -> None:
    if getattr(value, "unit", None) is not None:
        raise WcsError(
            f"A transform takes plain numbers, not a quantity in {value.unit}: use "
            "`.to_value(unit)`, or `graph.wcs()`, which knows the units."
        )


def _refuse_lazy(value: Any) -> None:
    """NumPy would compute it without a word, however large it is."""
    if isinstance(value, list | tuple):
        if not {float, int}.issuperset(map(type, value)):
            for item in value:
                _refuse_lazy(item)
    elif hasattr(value, "__dask_graph__") and value.__dask_graph__() is not None:
        raise WcsError(
            f"This would compute a lazy {type(value).__name__}. Only a transform's call and the "
            "`*_values` methods stay lazy, given a Dask array for an axis: for anything else, "
            "use its `map_blocks` or `compute`."
        )


def common_shape(arrays: Sequence[NDArray[Any]]) -> tuple[int, ...]:
    shapes = [array.shape for array in arrays]
    try:
        return shapes[0] if len(set(shapes)) == 1 else np.broadcast_shapes(*shapes)
    except ValueError:
        listed = ", ".join(map(str, shapes))
        raise WcsError(f"Coordinate arrays of shapes {listed} don't broadcast.") from None


def checked_outputs(out: Any, count: int, shape: tuple[int, ...]) -> tuple[FloatArray, ...]:
    """The caller's arrays for the results. A single one needs no tuple around it."""
    outputs = tuple(out) if isinstance(out, tuple | list) else (out,)
    if len(outputs) != count:
        raise WcsError(f"`out` must be a tuple of {count} arrays, one for each output.")
    for array in outputs:
        # A subclass would keep a unit or a mask that no longer fits its values.
        if type(array) not in (np.ndarray, np.memmap):
            raise WcsError(f"`out` takes plain NumPy arrays, not {type(array).__name__}.")
        if array.dtype.type is not np.float64 or array.shape != shape:
            raise WcsError(
                f"`out` takes float64 arrays of shape {shape}, not {array.dtype} of {array.shape}."
            )
        if not array.flags.writeable:
            raise WcsError("An array in `out` is read-only.")
        if array.size and any(
            n > 1 for n, step in zip(shape, array.strides, strict=True) if not step
        ):
            raise WcsError("An array in `out` is broadcast, so its entries overlap: copy it.")
    if any(itertools.starmap(np.shares_memory, itertools.combinations(outputs, 2))):
        raise WcsError("The arrays in `out` overlap: give each output its own.")
    return outputs


def clear_of(outputs: Sequence[FloatArray], array: NDArray[Any]) -> NDArray[Any]:
    """An input, copied only if writing one point's results would change another point."""
    for output in outputs:
        if _layout(output) != _layout(array) and np.shares_memory(output, array):
            return array.copy()
    return array


def _layout(array: NDArray[Any]) -> tuple[Any, ...]:
    return array.ctypes.data, array.shape, array.strides, array.itemsize
