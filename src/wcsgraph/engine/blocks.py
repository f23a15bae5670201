"""Feeds arrays of any shape, layout and type to an engine, a block at a time and on threads."""

import itertools
import math
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from contextvars import copy_context
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from wcsgraph.engine import interruption
from wcsgraph.engine.primitives import FloatArray

POINTS_WORTH_A_THREAD = 50_000
# For the values that are alive at one time in a block, on one thread.
MOST_BYTES = 1 << 26


class BlockRunner(Protocol):
    """Fills the outputs from the inputs: contiguous float64 vectors, all of one length."""

    block_size: int

    def __call__(self, inputs: Sequence[FloatArray], outputs: Sequence[FloatArray]) -> None: ...


def points_that_fit(n_arrays: int, usual: int) -> int:
    """The usual size of a block, or a smaller one if so many arrays would take too much memory."""
    return min(usual, 1 + MOST_BYTES // (8 * max(1, n_arrays)))


def run_in_blocks(
    runner: BlockRunner,
    inputs: Sequence[NDArray[Any]],
    outputs: Sequence[FloatArray],
    count_threads: Callable[[], int],
    given: bool = False,
) -> None:
    """Fill the outputs. No input is ever converted or broadcast whole.

    They are new arrays unless `given`: then they may have any layout, or be the inputs.
    """
    shape, size = outputs[0].shape, outputs[0].size
    views = [array if array.shape == shape else _spread(array, shape, runner) for array in inputs]
    buffered = given and not all(_is_direct(output, inputs) for output in outputs)
    # Each thread keeps its buffers, as the system may clear new ones page by page.
    buffers: dict[tuple[int, int], FloatArray] = {}

    def buffer(number: int, like: NDArray[Any]) -> FloatArray:
        if (key := (threading.get_ident(), number)) not in buffers:
            buffers[key] = np.empty(min(size, runner.block_size))
        return buffers[key][: like.size].reshape(like.shape)

    def readable(number: int, block: NDArray[Any]) -> FloatArray:
        if block.dtype == np.float64 and block.flags.c_contiguous:
            return block.ravel()
        np.copyto(copy := buffer(number, block), block)
        return copy.ravel()

    def run(index: Any) -> None:
        places = [output[index] for output in outputs]
        results = [buffer(*each) for each in enumerate(places, len(views))] if buffered else places
        runner(
            [readable(number, view[index]) for number, view in enumerate(views)],
            [result.ravel() for result in results],
        )
        if buffered:
            for place, result in zip(places, results, strict=True):
                place[...] = result

    if size > runner.block_size:
        count, slab = _slabs(shape, runner.block_size)
        threads = min(count_threads(), count, size // POINTS_WORTH_A_THREAD)
        _share(lambda number: run(slab(number)), count, threads)
    elif size:
        run(...)


def _spread(array: NDArray[Any], shape: tuple[int, ...], runner: BlockRunner) -> NDArray[Any]:
    """A small array is converted once, and not each time that it is repeated."""
    small = array.size <= runner.block_size
    return np.broadcast_to(np.asarray(array, np.float64) if small else array, shape)


def _is_direct(output: FloatArray, inputs: Sequence[NDArray[Any]]) -> bool:
    """Whether an engine can write straight into it."""
    apart = not any(np.may_share_memory(output, array) for array in inputs)
    return apart and output.flags.c_contiguous and output.dtype.isnative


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
    turns = itertools.count()
    # Tasks that run together lie far apart, or each would wait for the same new page of memory.
    lanes = max(1, threads)
    stretch = -(-count // lanes)
    failures: list[BaseException] = []

    def work(finished: threading.Event) -> None:
        if threads > 1:
            interruption.failures.set(failures)
        try:
            while not failures and (turn := next(turns)) < lanes * stretch:
                if (number := turn % lanes * stretch + turn // lanes) < count:
                    task(number)
        except BaseException as failure:  # Ctrl-C too: it stops the others
            failures.append(failure)
        finally:
            finished.set()

    helpers: dict[threading.Thread, threading.Event] = {}
    try:
        with suppress(RuntimeError):  # the system has no more threads to give
            for _ in range(threads - 1):
                finished = threading.Event()
                helper = threading.Thread(target=copy_context().run, args=(work, finished))
                helper.start()
                helpers[helper] = finished
        copy_context().run(work, threading.Event())
        for finished in helpers.values():
            finished.wait()  # an interrupted `join` can take a running thread for dead
    except BaseException as failure:
        failures.append(failure)
    for helper in helpers:  # none may write to the outputs once the call is over
        helper.join()
    if failures:
        raise failures[0]
