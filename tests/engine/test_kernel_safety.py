"""No kernel touches memory beside its arrays and tables, and Ctrl-C stops any call.

Either fault would end or hang the process, so the checks run in one of their own.
"""

import ctypes
import mmap
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from wcsgraph.engine import ops
from wcsgraph.engine.evaluator import Evaluator
from wcsgraph.engine.options import current, options

resource = pytest.importorskip("resource", reason="needs a system with mprotect and timers")
INDICES = [np.nan, np.inf, -np.inf, 1e300, -1e300, 2.0**63, 2.0**32, -1, -0.0, 2.999, 3, 1, 5e-324]


def fenced(size, at_end, gap=0):
    """An array at one end of a page, or `gap` bytes from it. The pages beside it are forbidden."""
    page = mmap.PAGESIZE
    memory = np.frombuffer(mmap.mmap(-1, 3 * page), np.uint8)
    for fence in memory[:page], memory[2 * page :]:
        assert ctypes.CDLL(None).mprotect(ctypes.c_void_p(fence.ctypes.data), page, 0) == 0
    start = 2 * page - 8 * size - gap if at_end else page + gap
    return memory[start : start + 8 * size].view(np.float64)


def run_between_fences():
    if not (child := os.fork()):  # the fence itself must work
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        np.lib.stride_tricks.as_strided(fenced(3, at_end=True), (4,)).sum()
        os._exit(0)
    assert os.WIFSIGNALED(os.waitpid(child, 0)[1])
    for at_end, gap in (True, 0), (False, 0), (True, 3), (False, 3):
        table, single = fenced(3, at_end, gap), fenced(1, at_end, gap)
        table[:], single[:] = (10, 20, 30), 7
        look_up = Evaluator.of(lambda x, a=table, b=single: (ops.take(a, x), ops.take(b, x)), 1)
        for size in range(35):
            x, *out = (fenced(size, at_end, gap) for _ in range(3))
            x[:] = np.resize(INDICES, size)
            x.flags.writeable = False
            expected = np.array([np.nan, 30, 10, 30, 10, 30, 30, 10, 10, 30, 30, 20, 10])
            expected = np.resize(expected, size)
            for simd in "host", "avx2", "generic":
                with options(engine="llvm", simd=simd):
                    assert_array_equal(look_up(x, out=out), [expected, 0 * expected + 7])
                    assert_array_equal(look_up(x)[0], expected)
                    assert_array_equal(look_up(x[::-2])[0], expected[::-2])
                    look_up(x.view(x.dtype.newbyteorder())), look_up(x.view(np.float32))
                    # The kernel itself keeps to the shortest array, even an empty one.
                    look_up._runner(current.get(), 0)([x], [np.empty(40), np.empty(40)])


def endless(x):
    """It takes 1e12 steps where x is positive."""

    def outer(y):
        return ops.iterate(lambda z: ([ops.sin(z)], x <= 0), [y], 10**6), x <= 0

    return ops.iterate(outer, [x], 10**6)


def slow(x):
    """No one point takes long."""
    return ops.iterate(lambda z: ([ops.sin(z)], x <= 0), [x], 10**6)


def interrupt_long_calls():
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    for_the_helper = np.arange(1 << 17) // (1 << 16)  # the first thread is soon left waiting
    for engine in "llvm", "numpy":
        for formula, x in (endless, 1.0), (endless, for_the_helper), (slow, np.ones(1 << 17)):
            evaluate = Evaluator.of(formula, 1)
            with options(engine=engine, threads=2):
                evaluate(0)
                start = time.process_time()
                signal.setitimer(signal.ITIMER_REAL, 0.03)
                with pytest.raises(KeyboardInterrupt):
                    evaluate(x)
                assert time.process_time() - start < 10
                assert threading.active_count() == 1
                assert np.allclose(evaluate(np.full(1 << 17, -1.0)), np.sin(-1))


@pytest.mark.parametrize("check", [run_between_fences, interrupt_long_calls])
def test_in_a_process_of_its_own(check):
    subprocess.run([sys.executable, __file__, check.__name__], timeout=300, check=True)


if __name__ == "__main__":
    globals()[sys.argv[1]]()
