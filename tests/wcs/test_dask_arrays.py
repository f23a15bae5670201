"""Lazy arrays and grids on Dask's local schedulers. Values are checked against astropy.wcs."""

import subprocess
import sys

import astropy.units as u
import dask
import dask.array as da
import numpy as np
import pytest
from astropy.utils.masked import Masked
from astropy.wcs import WCS
from numpy.testing import assert_allclose, assert_array_equal

import wcsgraph as wg
from support import header, sip_header
from wcsgraph import transforms as tf
from wcsgraph.engine import options

CARDS = sip_header(NAXIS1=40, NAXIS2=30, A_2_0=1e-5, B_1_1=-2e-5)
OURS, THEIRS = wg.from_fits(CARDS).wcs(), WCS(CARDS)
Y, X = np.indices((30, 40))
WORLD = THEIRS.pixel_to_world_values(X, Y)


def forbidding_computation():
    return dask.config.set(scheduler=lambda *_, **__: pytest.fail("It was computed."))


@pytest.fixture
def calls(monkeypatch):
    """The options of each evaluation of a chunk."""
    seen, call = [], tf.Transform.__call__

    def spy(self, *inputs, **keywords):
        if all(type(value) is np.ndarray for value in inputs):
            seen.append(options.current.get())
        return call(self, *inputs, **keywords)

    monkeypatch.setattr(tf.Transform, "__call__", spy)
    return seen


@pytest.mark.parametrize(
    ("x", "y"),
    [
        (da.from_array(X, chunks=(7, 40)), da.from_array(Y, chunks=(30, 9))),
        (da.arange(40, chunks=15), da.arange(30, chunks=8)[:, None]),
        (da.arange(40, chunks=15), Y[:, :1]),
        (list(range(40)), da.from_array(Y.astype(np.float32), chunks=16)),
    ],
    ids=["unlike_chunks", "broadcast", "with_numpy", "with_a_list"],
)
def test_lazy_both_ways(x, y):
    with forbidding_computation():
        world = OURS.pixel_to_world_values(x, y)
        pixels = OURS.world_to_pixel_values(*world)
        indices = OURS.world_to_array_index_values(*world)
    assert {(array.shape, array.dtype) for array in world} == {((30, 40), np.dtype(float))}
    world, pixels, indices = dask.compute(world, pixels, indices)
    assert_allclose(world, WORLD, rtol=1e-13)
    assert_allclose(pixels, (X, Y), atol=1e-8)
    assert_array_equal(indices, (Y, X))


def test_scalars_one_output_and_unknown_lengths():
    x = da.arange(6, chunks=2)
    assert tf.Scale(2)(x[x > 2]).compute().tolist() == [6, 8, 10]
    assert dask.compute(*tf.Shift(1, 2)(x.sum(), 5)) == (16, 7)
    assert tf.Shift(1, 2)(x, 5)[1].compute().tolist() == [7] * 6
    ra = da.from_array(WORLD[0][0, :1])
    x, _ = OURS.world_to_pixel_values(ra, WORLD[1][0, 0] * 3600 * u.arcsec)
    assert_allclose(x.compute(), 0, atol=1e-8)


@pytest.mark.parametrize("as_grid", [False, True])
def test_one_evaluation_a_chunk_on_one_thread_with_the_pinned_engine(calls, as_grid):
    with wg.options(engine="numpy"):
        from_pixels = OURS.pixel_to_world_values(da.from_array(X, chunks=(10, 20)), Y)
        ra, dec = OURS.world_grid(chunks=(10, 20)) if as_grid else from_pixels
    dask.compute(ra.mean(), dec.max())
    assert [(chosen.engine, chosen.threads) for chosen in calls] == [("numpy", 1)] * 6


def test_names_follow_from_the_content():
    def names(cards=CARDS, length=40, chunks=20):
        wcs = wg.from_fits(cards).wcs()
        lazy = wcs.pixel_to_world_values(da.arange(length, chunks=chunks), 3)
        return {array.name for array in (*lazy, *wcs.world_grid((4, length), chunks))}

    usual = names()
    assert len(usual) == 4
    assert names() == usual
    with wg.options(engine="numpy"):
        pinned = names()
    moved = sip_header(NAXIS1=40, NAXIS2=30, A_2_0=1e-5, B_1_1=-2.000001e-5)
    for others in (pinned, names(moved), names(length=41), names(chunks=10)):
        assert usual.isdisjoint(others)


@pytest.mark.parametrize("y", [da.ma.masked_equal(da.arange(3), 1), Masked([0, 1, 2], [0, 1, 0])])
def test_masks_in_chunks(y):
    first, second = dask.compute(*tf.Shift(1, 1)(da.arange(3, chunks=2), y))
    assert (first.tolist(), second.tolist()) == ([1, 2, 3], [1, None, 3])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: OURS.pixel_to_world(x, x), "pixel_to_world_values"),
        (lambda x: OURS.pixel_scale(x, x), "Dask"),
        (lambda x: OURS.pixel_area(x, x), "Dask"),
        (lambda x: OURS.position_angle(x, x), "Dask"),
        (lambda x: OURS.world_covariance((x, x), np.eye(2)), "Dask"),
        (lambda x: OURS.graph.locate((x, x)), "Dask"),
        (lambda x: tf.Shift(1).jacobian(x), "map_blocks"),
        (lambda x: tf.Shift(1).status(x), "map_blocks"),
        (lambda x: tf.Shift(1)([x, x]), "Dask"),
        (lambda x: tf.Shift(1)([[1, x[0]]]), "Dask"),
        (lambda x: tf.Shift(1)(dask.delayed(1)), "Dask"),
        (lambda x: tf.Shift(1)(x, out=np.zeros(4)), "`out`"),
        (lambda x: tf.Shift(1)(x * 1j), "real numbers"),
        (lambda x: tf.Shift(1, 1)(x, 1 * u.deg), "plain numbers"),
        (lambda x: tf.Shift(1, 1)(x, [1, 2]), "don't broadcast"),
    ],
)
def test_what_cannot_be_lazy_is_refused_and_not_computed(call, message):
    with forbidding_computation(), pytest.raises(wg.WcsError, match=message):
        call(da.arange(4, chunks=2))


@pytest.mark.parametrize("chunks", [None, 16, (7, -1), "auto"])
def test_the_grid_of_an_image(chunks):
    grid = OURS.world_grid(chunks=chunks)
    assert isinstance(grid[0], np.ndarray if chunks is None else da.Array)
    assert_allclose(dask.compute(*grid), WORLD, rtol=1e-13)


@pytest.mark.parametrize("chunks", [None, 2])
def test_the_grid_of_a_cube_and_of_a_spectrum(chunks):
    cards = header(NAXIS=3, NAXIS3=9, CTYPE3="FREQ", CUNIT3="Hz", CRVAL3=1e9)
    wcs = wg.from_fits(cards).wcs()
    expected = WCS(cards).array_index_to_world_values(*np.indices((3, 4, 5)))
    assert_allclose(dask.compute(*wcs.world_grid((3, 4, 5), chunks)), expected, rtol=1e-13)
    assert_allclose(wcs.sub("spectral").world_grid(3, chunks), expected[2][:, 0, 0], rtol=1e-13)


def test_a_corner_of_a_grid_too_large_for_any_memory():
    ra, _ = OURS.world_grid((10**6, 10**6), chunks=((10**6 - 2, 2), (3, 10**6 - 3)))
    expected, _ = THEIRS.pixel_to_world_values(np.arange(3), [[10**6 - 2], [10**6 - 1]])
    assert_allclose(ra[-2:, :3].compute(), expected, rtol=1e-12)


@pytest.mark.parametrize(
    "arguments", [((3,),), ((3, -1),), ((3, 2.5),), ((3, 3), (1, 1, 1))], ids=str
)
def test_a_grid_that_does_not_fit(arguments):
    with pytest.raises(wg.WcsError, match="array_shape|chunks"):
        OURS.world_grid(*arguments)


def test_dask_is_not_imported_until_it_is_needed():
    script = """
import sys, numpy, wcsgraph as wg
cards = (wg.frames.PixelFrame("a", 3), wg.transforms.Shift(1), wg.frames.GenericFrame("b", "m"))
wcs = wg.FrameGraph([cards]).wcs()
wcs.world_grid(), wcs.pixel_to_world(numpy.ma.ones(2)), wcs.world_to_array_index_values([1])
assert "dask" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)
