"""astropy's own users of APE 14: its wrappers, `pixel_to_pixel` and NDData."""

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.nddata import NDDataRef
from astropy.time import Time
from astropy.wcs.utils import pixel_to_pixel
from astropy.wcs.wcsapi import HighLevelWCSWrapper, SlicedLowLevelWCS
from numpy.testing import assert_allclose, assert_array_equal

from support import header

PIXELS = np.array([[0, 10.5, 40], [3, 20.25, 30], [0, 1, 2]])


def assert_same_objects(ours, theirs):
    assert isinstance(ours, list) == isinstance(theirs, list)
    for one, other in zip(ours, theirs, strict=True) if type(ours) is list else [(ours, theirs)]:
        assert isinstance(one, type(other))
        if isinstance(other, SkyCoord):
            assert one.is_equivalent_frame(other)
            assert one.separation(other).max() < 1e-6 * u.arcsec
        elif isinstance(other, Time):
            assert one.scale == other.scale
            assert abs(one - other).max() < 1 * u.ns
        else:
            assert getattr(one, "unit", None) == getattr(other, "unit", None)
            assert_allclose(one.value, other.value, rtol=1e-13)


def assert_interchangeable(ours, theirs):
    pixels = PIXELS[: theirs.low_level_wcs.pixel_n_dim]
    made = ours.pixel_to_world(*pixels), theirs.pixel_to_world(*pixels)
    assert_same_objects(*made)
    for objects in made:
        objects = objects if isinstance(objects, list) else [objects]
        for wcs in (ours, theirs):
            assert_allclose(wcs.world_to_pixel(*objects), pixels.squeeze(), atol=1e-7)
        indices = ours.world_to_array_index(*objects)
        assert_allclose(indices, pixels[::-1].squeeze(), atol=0.5)


def test_the_description_of_a_cube(cube):
    ours, theirs = cube
    assert ours.world_axis_physical_types == theirs.world_axis_physical_types
    assert list(map(u.Unit, ours.world_axis_units)) == list(map(u.Unit, theirs.world_axis_units))
    assert ours.array_shape == theirs.array_shape
    assert_array_equal(ours.axis_correlation_matrix, theirs.axis_correlation_matrix)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda wcs: wcs,
        lambda wcs: wcs.serialized(),
        HighLevelWCSWrapper,
        lambda wcs: HighLevelWCSWrapper(wcs.serialized()),
    ],
    ids=["itself", "serialized", "wrapped", "wrapped_serialized"],
)
def test_objects_of_a_cube(cube, wrap):
    assert_interchangeable(wrap(cube[0]), cube[1])


@pytest.mark.parametrize("index", [np.s_[1], np.s_[1:, 5:, 10:], np.s_[:, 3, 4]], ids=str)
def test_slices_by_astropy_and_by_us(cube, index):
    ours, theirs = cube
    expected = HighLevelWCSWrapper(SlicedLowLevelWCS(theirs, index))
    for wcs in (ours, ours.serialized()):
        assert_interchangeable(HighLevelWCSWrapper(SlicedLowLevelWCS(wcs, index)), expected)
    assert_interchangeable(ours[index], expected)


def test_five_axes_of_four_kinds(both):
    cards = {"NAXIS": 5, "NAXIS3": 9, "NAXIS4": 4, "NAXIS5": 9, "MJDREF": 59000.0, "TIMESYS": "TT"}
    cards |= {"CTYPE3": "TIME", "CUNIT3": "s", "CDELT3": 60.0, "CTYPE4": "STOKES"}
    cards |= {"CTYPE5": "FREQ", "CUNIT5": "Hz", "CRVAL5": 1e9, "CDELT5": 1e6}
    ours, theirs = both(header(**cards))
    pixels = [*PIXELS, [0, 1, 3], [1.5, 2, 8]]
    objects = theirs.pixel_to_world(*pixels)
    assert_same_objects(ours.pixel_to_world(*pixels), objects)
    assert_allclose(ours.world_to_pixel(*objects[::-1]), pixels, atol=1e-7)


def test_pixel_to_pixel_of_images(image, galactic):
    x, y = np.broadcast_arrays(np.arange(60.0), np.arange(50.0)[:, None])
    expected = pixel_to_pixel(image[1], galactic[1], x, y)
    for source, target in [(0, 0), (0, 1), (1, 0)]:
        assert_allclose(pixel_to_pixel(image[source], galactic[target], x, y), expected, atol=1e-7)


@pytest.mark.parametrize("kind", ["frequency", "wavelength", "velocity", "time", "stokes"])
def test_pixel_to_pixel_of_cubes(cube_of, kind):
    one, other = cube_of(kind), cube_of(kind, CRPIX3=-1.0, CRVAL1=30.01)
    expected = pixel_to_pixel(one[1], other[1], *PIXELS)
    for source, target in [(0, 0), (0, 1), (1, 0)]:
        assert_allclose(pixel_to_pixel(one[source], other[target], *PIXELS), expected, atol=1e-7)


def test_nddata_slices_and_adds(cube, data):
    ours, theirs = (NDDataRef(data, wcs=wcs) for wcs in cube)
    assert ours.wcs is cube[0]
    assert_interchangeable(ours[1:, 10:30, 5:].wcs, theirs[1:, 10:30, 5:].wcs)
    assert_interchangeable(ours[2].wcs, theirs[2].wcs)
    assert ours.add(ours, compare_wcs=lambda a, b: a == b).wcs == cube[0]
