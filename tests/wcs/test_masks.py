"""Masks pass to the coupled axes and to no others. Values are checked against astropy.wcs."""

import astropy.units as u
import numpy as np
import pytest
from astropy.table import MaskedColumn
from astropy.utils.masked import Masked
from astropy.wcs import WCS
from astropy.wcs.wcsapi import HighLevelWCSWrapper
from numpy.testing import assert_allclose, assert_array_equal

import wcsgraph as wg
from support import header
from wcsgraph import transforms as tf

CARDS = header(NAXIS=5, NAXIS3=9, NAXIS4=9, NAXIS5=4, MJDREF=59000.0, CTYPE5="STOKES")
CARDS.update(CTYPE3="WAVE", CUNIT3="m", CRVAL3=5e-7, CDELT3=1e-9, CTYPE4="UTC", CUNIT4="s")
OURS = wg.from_fits(CARDS).wcs()
PIXELS = np.array([[0.0, 1, 2]] * 5)
MIDDLE = [False, True, False]

kinds = pytest.mark.parametrize("kind", [np.ma.MaskedArray, Masked])
axes = pytest.mark.parametrize(
    ("axis", "coupled"), [(0, [0, 1]), (2, [2]), (3, [3]), (4, [4])], ids=str
)


def with_mask(rows, axis, kind):
    return [kind(row, mask=MIDDLE) if k == axis else row for k, row in enumerate(rows)]


def assert_masked(outputs, expected, coupled, **tolerance):
    for axis, (output, values) in enumerate(zip(outputs, expected, strict=True)):
        mask = getattr(output, "mask", np.zeros(3, bool))
        assert mask.tolist() == (MIDDLE if axis in coupled else [False] * 3)
        assert_allclose(np.asarray(output), np.where(mask, np.nan, values), **tolerance)


@pytest.fixture(scope="module")
def theirs():
    return WCS(CARDS, fix=False)


@kinds
@axes
def test_values_both_ways(theirs, kind, axis, coupled):
    world = theirs.pixel_to_world_values(*PIXELS)
    outputs = OURS.pixel_to_world_values(*with_mask(PIXELS, axis, kind))
    assert all(isinstance(output, kind) for output in outputs)
    assert_masked(outputs, world, coupled, rtol=1e-13)
    back = OURS.world_to_pixel_values(*with_mask(world, axis, kind))
    assert_masked(back, PIXELS, coupled, atol=1e-8)


@kinds
@axes
def test_objects_both_ways(theirs, kind, axis, coupled):
    objects = OURS.pixel_to_world(*with_mask(PIXELS, axis, kind))
    sky, wavelength, time, stokes = objects
    for axis, made in [(0, sky), (2, wavelength), (3, time), (4, stokes.value)]:
        assert made.mask.tolist() == (MIDDLE if axis in coupled else [False] * 3)
    assert_allclose(theirs.world_to_pixel(*(made[2] for made in objects)), 2, atol=1e-8)
    pixels = OURS.world_to_pixel(sky.galactic, wavelength.to(u.GHz), time.tai, stokes)
    assert_masked(pixels, PIXELS, coupled, atol=1e-8)


def test_a_masked_time_axis_through_the_wrapper_of_astropy(theirs):
    time = HighLevelWCSWrapper(OURS).pixel_to_world(*with_mask(PIXELS, 3, Masked))[2]
    assert time.mask.tolist() == MIDDLE
    assert abs(time[2] - theirs.pixel_to_world(*PIXELS)[2][2]) < 1 * u.ns


@kinds
def test_a_masked_index_is_no_index(theirs, kind):
    world = with_mask(theirs.pixel_to_world_values(*PIXELS), 2, kind)
    indices = OURS.world_to_array_index_values(*world)
    assert [index.mask.any() for index in indices] == [False, False, True, False, False]
    assert np.asarray(indices[2]).tolist() == [0, np.iinfo(np.intp).min, 2]


@pytest.mark.parametrize(
    "wavelength",
    [Masked([501, 502, 503] * u.nm, MIDDLE), MaskedColumn([501, 502, 503], unit="nm", mask=MIDDLE)],
    ids=["quantity", "column"],
)
def test_masked_values_with_units(wavelength):
    pixels = OURS.world_to_pixel_values(30 * u.deg, 40, wavelength, 0, 1)
    assert_masked(pixels[2:3], [[0, 1, 2]], [0], atol=1e-9)


def test_a_masked_wavelength_in_air_stays_masked_in_vacuum():
    cards = header(NAXIS=3, NAXIS3=3, CTYPE3="AWAV", CUNIT3="nm", CRVAL3=500.0)
    wcs = wg.from_fits(cards).wcs().sub("spectral")
    frequency = wcs.pixel_to_world(Masked(PIXELS[0], MIDDLE)).to(u.Hz)
    assert_masked([wcs.world_to_pixel(frequency)], PIXELS[:1], [0], atol=1e-8)


def test_masks_broadcast_and_are_not_shared(engine):
    x = np.ma.MaskedArray([1, 2, 3], MIDDLE)
    first, second = tf.Shift(1, 1)(x, np.zeros((2, 1)))
    assert_array_equal(first.mask, [MIDDLE] * 2)
    assert not second.mask.any()
    first[0, 0] = np.ma.masked
    assert x.mask.tolist() == MIDDLE
    assert tf.Shift(1)(np.ma.masked).mask


def test_out_gets_nan_in_place_of_a_mask():
    out = np.zeros(3)
    assert tf.Shift(1)(np.ma.MaskedArray([1, 2, 3], MIDDLE), out=out) is out
    assert_array_equal(out, [2, np.nan, 4])
