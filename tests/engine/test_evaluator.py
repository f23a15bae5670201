"""Arrays of every kind, in and out, and results that repeat bit for bit."""

import array

import astropy.units as u
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from wcsgraph.engine import ops
from wcsgraph.engine.evaluator import Evaluator
from wcsgraph.engine.options import options
from wcsgraph.errors import WcsError

pytestmark = pytest.mark.usefixtures("engine")
swap = Evaluator.of(lambda x, y: (y, x + 2 * y), 2)


def unaligned(values):
    shifted = np.zeros(values.size * 8 + 1, np.uint8)[1:].view(np.float64)
    shifted[:] = values
    return shifted


KINDS = {
    "empty": lambda x: x[:0],
    "read-only": lambda x: np.frombuffer(x.tobytes()),
    "byte-swapped": lambda x: x.astype(x.dtype.newbyteorder()),
    "unaligned": unaligned,
    "reversed": lambda x: x[::-3],
    "Fortran": lambda x: x.reshape(2, 5, -1).T,
    "broadcast": lambda x: np.broadcast_to(x, (3, len(x))),
    "float32": lambda x: (x / 7).astype(np.float32),
    "integer": lambda x: x.astype(np.uint16),
    "buffer": lambda x: array.array("f", x[:50]),
    "list": lambda x: x[:50].tolist(),
    "no dimensions": lambda x: np.array(x[3]),
}


@pytest.mark.parametrize("size", [30, 140_010])
@pytest.mark.parametrize("kind", KINDS)
def test_inputs(kind, size):
    x = KINDS[kind](np.arange(float(size)))
    plain = np.array(x, np.float64)
    swap(0, 0)
    first, second = swap(0.5, x)
    assert_array_equal(first, plain, strict=True)
    assert_array_equal(second, 0.5 + 2 * plain, strict=True)
    assert_array_equal(x, plain)
    assert not np.shares_memory(first, x)


def test_a_grid_from_its_two_edges():
    x, y = np.arange(700), np.arange(300)[:, None]
    assert_array_equal(swap(x, y)[1], x + 2 * y)


def test_masked_entries_are_nan():
    assert_array_equal(swap(0, np.ma.array([1, 2], mask=[0, 1]))[0], [1, np.nan])


@pytest.mark.parametrize(
    "values",
    [
        (1.0,),
        (1.0, 2.0, 3.0),
        ([1, 2], [1, 2, 3]),
        (1j, 0),
        ("1", 0),
        (None, 0),
        (1 * u.deg, 0),
        ([1 * u.deg], 0),
        ([np.ones(2) * u.deg], 0),
        ([[1], [1, 2]], 0),
    ],
    ids=repr,
)
def test_bad_inputs(values):
    swap(0, 0)
    with pytest.raises(WcsError):
        swap(*values)


def test_bits_repeat_whatever_the_batch_and_threads():
    def formula(x, y):
        root = ops.solve(lambda a, b: (a + 0.3 * ops.sin(b), b + 0.2 * a * a), [x, y], [x, y])
        return *root, ops.sind(1e3 * x) * ops.arctan2(y, x), abs(x) ** y, ops.exp(x) * ops.log(y)

    evaluate = Evaluator.of(formula, 2)
    points = np.random.default_rng(0).normal(size=(2, 101_000))
    points[0, ::17], points[0, 5::31], points[1, :99:3] = np.nan, 1e15, [2, 0.5, -1] * 11

    def bits(values):
        return np.where(np.isnan(values), np.nan, values).tobytes()

    with options(threads=1):
        whole = np.array(evaluate(*points))
    with options(threads=3):
        assert bits(evaluate(*points)) == bits(whole)
    for part in [slice(1, 2), slice(3, 20), slice(7, 2000), *range(99)]:
        assert bits(evaluate(*points[:, part])) == bits(whole[:, part])


LAYOUTS = {
    "plain": lambda x, y: (np.empty_like(x), np.empty_like(x)),
    "interleaved": lambda x, y: tuple(np.empty((len(x), 2)).T),
    "odd": lambda x, y: (np.empty(len(x), x.dtype.newbyteorder()), unaligned(x)),
    "the inputs": lambda x, y: (x, y),
    "the inputs exchanged": lambda x, y: (y, x),
    "the inputs reversed": lambda x, y: (x[::-1], y[::-1]),
}


@pytest.mark.parametrize("size", [5, 140_001])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_out(layout, size):
    x, y = np.random.default_rng(0).normal(size=(2, size))
    expected = y.copy(), x + 2 * y
    out = LAYOUTS[layout](x, y)
    assert swap(x, y, out=out)[1] is out[1]
    assert_array_equal(out, expected)


def test_out_for_one_point():
    out = np.empty(()), np.empty(())
    swap(1.0, 2.0, out=out)
    assert_array_equal(out, [2, 5])


def test_bad_out():
    good = np.empty(3)
    bad = (
        [0.0] * 3,
        np.empty(4),
        np.empty(3, "f4"),
        np.frombuffer(bytes(24)),
        good * u.m,
        good[::-1],
    )
    for out in [good, (good,), *((good, other) for other in bad)]:
        with pytest.raises(WcsError, match="`out`"):
            swap([1, 2, 3], 0, out=out)


def test_an_output_whose_entries_overlap_is_refused():
    repeated = np.lib.stride_tricks.as_strided(np.zeros(1), (4,), (0,))
    with pytest.raises(WcsError, match="broadcast"):
        swap(np.arange(4.0), 1, out=(repeated, np.zeros(4)))
