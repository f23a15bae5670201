"""Feeds arrays of any shape, layout and type to an engine, a block at a time and on threads."""

import itertools
import math
import threading
from collections.abc import Callable, Sequence
from contextvars import copy_context
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from wcsgraph.engine.primitives import FloatArray
from wcsgraph.errors import WcsError

POINTS_WORTH_A_THREAD = 50_000


class BlockRunner(Protocol):
    """Fills the outputs from the inputs: contiguous float64 vectors, all of one length."""

    block_size: int

    def __call__(self, inputs: Sequence[FloatArray], outputs: Sequence[FloatArray]) -> None: ...


def as_real_array(value: Any) -> NDArray[Any]:
    """A view of any array, buffer or nested sequence of real numbers. Masked entries are NaN."""
    if type(value) is not np.ndarray:
        if getattr(value, "unit", None) is not None:
            raise WcsError(
                f"A transform takes plain numbers, not a quantity in {value.unit}: use "
                "`.to_value(unit)`, or `graph.wcs()`, which knows the units."
            )
        if isinstance(value, bytes):
            value = memoryview(value)
        mask = getattr(value, "mask", None)
        try:
            value = np.asarray(value)
        except ValueError as error:
            raise WcsError(f"Coordinates must be numbers or arrays: {error}") from None
        if isinstance(mask, np.ndarray | np.bool_) and mask.any():
            value = np.where(mask, np.nan, value)
    if value.dtype.kind not in "fiub":
        raise WcsError(f"Coordinates must be real numbers, not of type {value.dtype}.")
    return np.asarray(value)


def common_shape(arrays: Sequence[NDArray[Any]]) -> tuple[int, ...]:
    shapes = [array.shape for array in arrays]
    try:
        return shapes[0] if len(set(shapes)) == 1 else np.broadcast_shapes(*shapes)
    except ValueError:
        listed = ", ".join(map(str, shapes))
        raise WcsError(f"Coordinate arrays of shapes {listed} don't broadcast.") from None


def run_in_blocks(
    runner: BlockRunner,
    inputs: Sequence[NDArray[Any]],
    outputs: Sequence[FloatArray],
    count_threads: Callable[[], int],
) -> None:
    """Fill C-contiguous outputs. No input is ever converted or broadcast whole."""
    shape, size = outputs[0].shape, outputs[0].size
    views = [a if a.shape == shape else np.broadcast_to(a, shape) for a in inputs]

    def run(index: Any) -> None:
        runner(
            [np.ascontiguousarray(view[index], np.float64).reshape(-1) for view in views],
            [output[index].reshape(-1) for output in outputs],
        )

    if size > runner.block_size:
        count, slab = _slabs(shape, runner.block_size)
        threads = min(count_threads(), count, size // POINTS_WORTH_A_THREAD)
        _share(lambda number: run(slab(number)), count, threads)
    elif size:
        run(...)


def _slabs(shape: tuple[int, ...], limit: int) -> tuple[int, Callable[[int], tuple[Any, ...]]]:
    """Cut an array into contiguous pieces: how many there are, and the index of each."""
    axis = next(k for k in range(len(shape)) if math.prod(shape[k + 1 :]) <= limit)
    rows = limit // math.prod(shape[axis + 1 :])
    cuts = -(-shape[axis] // rows)

    def slab(number: int) -> tuple[Any, ...]:
        outer, cut = divmod(number, cuts)
        leading = np.unravel_index(outer, shape[:axis]) if axis else ()
        return (*leading, slice(cut * rows, (cut + 1) * rows))

    return math.prod(shape[:axis]) * cuts, slab


def _share(task: Callable[[int], None], count: int, threads: int) -> None:
    """Run numbered tasks. Threads live for one call, so there is no pool for a fork to break."""
    numbers = itertools.count()
    failures: list[BaseException] = []

    def work() -> None:
        try:
            while not failures and (number := next(numbers)) < count:
                task(number)
        except BaseException as failure:  # Ctrl-C too: it stops the others after their block
            failures.append(failure)

    helpers = [
        threading.Thread(target=copy_context().run, args=(work,)) for _ in range(threads - 1)
    ]
    for helper in helpers:
        helper.start()
    work()
    for helper in helpers:
        helper.join()
    if failures:
        raise failures[0]
