"""Inputs that other WCS libraries get wrong, with the values that their bug reports give."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from astropy.io import fits
from astropy.wcs import WCS
from numpy.testing import assert_allclose, assert_array_equal

import wcsgraph as wg
from support import GWCS_DATA, arcsec_apart, header, saved_and_loaded, sip_header
from wcsgraph import frames
from wcsgraph import transforms as tf

pytestmark = pytest.mark.usefixtures("engine")

ROUGH_INVERSE = sip_header(A_3_0=1e-7, AP_ORDER=3, BP_ORDER=3, AP_3_0=-1e-7)


def wcs_of(cards):
    return wg.from_fits(cards).wcs()


def bounded(**cards):
    graph = wg.from_fits(header(**cards))
    return graph.replace_frame(graph.frames["detector"].replace(bounds=[(-0.5, 999.5)] * 2)).wcs()


def test_strong_distortion():
    pixel = wcs_of(sip_header(A_3_0=2e-6)).world_to_pixel_values(29.053276873, 39.996148504)
    assert_allclose(pixel, (990, 500), atol=1e-5)


def test_a_stored_inverse_that_folds_back():
    x, _ = wcs_of(ROUGH_INVERSE).world_to_pixel_values(25.879420966, 39.926993421)
    assert x == pytest.approx(2657.594, abs=1e-3)


def test_a_stored_inverse_that_is_rough():
    wcs = wcs_of(ROUGH_INVERSE)
    pixel = wcs.world_to_pixel_values(*wcs.pixel_to_world_values(950, 500))
    assert_allclose(pixel, (950, 500), rtol=0, atol=1e-8)


def test_no_solution():
    wcs = wcs_of(sip_header(A_2_0=1e-4))
    pixels = wcs.world_to_pixel_values([33.910140233, 29.867766785], [39.934264095, 40.199923961])
    assert_allclose(pixels, [[np.nan, 600], [np.nan, 700]], atol=1e-5)


def test_half_a_position():
    assert np.isnan(bounded().world_to_pixel_values(29.349003982, 39.548193427)).all()
    pixel = bounded().unbounded().world_to_pixel_values(29.349003982, 39.548193427)
    assert_allclose(pixel, (1002, 50), atol=1e-5)


def test_longitude_is_periodic():
    assert_allclose(bounded().world_to_pixel_values(-330, 40), (500, 500))


def test_bounds_near_a_pole():
    wcs, edges = bounded(CRVAL2=89.9), np.r_[-0.5, 0:1000:3, 999.5]
    pixels = np.meshgrid(edges, edges)
    assert_allclose(
        wcs.world_to_pixel_values(*wcs.pixel_to_world_values(*pixels)), pixels, atol=1e-8
    )


def test_broadcasting():
    world = wcs_of(header(WCSAXES=3)).pixel_to_world_values(np.arange(5), 1, 2)
    assert [values.shape for values in world] == [(5,)] * 3


def test_derivative_at_the_wrap():
    route = wg.from_fits(header(CRVAL1=0.0, CRVAL2=0.0)).transform("detector", "world")
    assert route.jacobian([499.5, 500, 500.5], 500)[:, 0, 0] == pytest.approx([-0.001] * 3)


def test_threads():
    wcs, shared = wcs_of(ROUGH_INVERSE), np.random.default_rng(0).uniform(0, 1000, (2, 200_000))
    before, engine = shared.copy(), wg.engine.options.current.get().engine

    def convert(_):
        with wg.options(engine=engine):
            return wcs.pixel_to_world_values(*shared)

    with ThreadPoolExecutor(2) as pool:
        for result in pool.map(convert, range(4)):
            assert_array_equal(result, convert(None))
    assert_array_equal(shared, before)


def test_pickling():
    wcs = wcs_of(header(CRVAL1=100 / 3))
    again = pickle.loads(pickle.dumps(wcs))
    assert again.graph.part("pointing").lon == 100 / 3
    assert again.pixel_to_world_values(1, 2) == wcs.pixel_to_world_values(1, 2)


def test_axis_order_on_disk():
    sky = frames.CelestialFrame("sky", units=("arcsec", "rad"))
    world = frames.CompositeFrame("world", [sky], axes=[(1, 0)])
    graph = saved_and_loaded(wg.FrameGraph([(frames.PixelFrame("pixel"), tf.Identity(2), world)]))
    assert graph.wcs().world_axis_units == ["rad", "arcsec"]
    position = graph.wcs().pixel_to_world(0.5, 7200)
    assert (position.ra.deg, position.dec.rad) == pytest.approx((2, 0.5))


def test_index_of_nowhere():
    wcs, image = wcs_of(header()), np.zeros((1000, 1000))
    opposite = wcs.pixel_to_world(500, 500).directional_offset_by(0, np.pi)
    for index in (
        wcs.world_to_array_index(opposite),
        wcs.world_to_array_index_values([210], [-40]),
    ):
        with pytest.raises(IndexError):
            image[index]


@pytest.mark.filterwarnings("ignore::astropy.wcs.FITSFixedWarning")
def test_a_million_points_of_hst_agree_with_astropy_and_come_back():
    cards = fits.Header.fromtextfile(GWCS_DATA / "acs.hdr")
    wcs, pixels = wcs_of(cards), np.random.default_rng(0).uniform(0, [[4096], [2048]], (2, 10**6))
    sky = wcs.pixel_to_world_values(*pixels)
    assert arcsec_apart(sky, WCS(cards).pixel_to_world_values(*pixels)).max() < 1e-5
    assert np.abs(wcs.world_to_pixel_values(*sky) - pixels).max() < 1e-6
