"""The text of APE 14, and each of its worked examples, in today's astropy classes."""

import array
import json

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import FK5, ITRS, AltAz, SkyCoord, SpectralCoord, StokesCoord
from astropy.time import Time
from astropy.wcs.wcsapi import (
    BaseHighLevelWCS,
    BaseLowLevelWCS,
    HighLevelWCSWrapper,
    SlicedLowLevelWCS,
    validate_physical_types,
)
from numpy.testing import assert_allclose, assert_array_equal

import wcsgraph as wg
from wcsgraph import frames
from wcsgraph import transforms as tf

EPOCH = Time("2020-01-01", scale="tai")


def wcs_of(transform, *members, axes=(), **pixel):
    pixels = frames.PixelFrame("pixel", n_axes=transform.n_inputs, **pixel)
    return wg.FrameGraph([(pixels, transform, frames.CompositeFrame("world", members, axes))]).wcs()


def tangent(lon, lat):
    return tf.Scale(0.01, 0.01) | tf.TAN() | tf.SkyRotation(lon, lat)


SKY_AND_TIME = wcs_of(
    tangent(30, 40) & tf.Scale(2) | tf.Remap(0, 2, 1),
    frames.CelestialFrame("sky", FK5(equinox="J2005")),
    frames.TimeFrame("time", EPOCH, units="min"),
    axes=[(0, 2), 1],
    shape=(10, 20, 30),
)
IFU = wcs_of(
    (tf.Remap(0, 1, 0, 1) | tangent(120, -5) & tf.Polynomial([[5000, 2], [0.1, 0]]))
    & tf.Scale(0.5),
    frames.CelestialFrame("sky", "galactic"),
    frames.SpectralFrame("wave", "Angstrom"),
    frames.TimeFrame("time", Time(58000, format="mjd"), units="day"),
)
PATH = wcs_of(
    tf.Remap(0, 0, 0) | (tf.Polynomial([0, 1, 0.01]) & tf.Scale(2) | tangent(10, 20)) & tf.Scale(3),
    frames.CelestialFrame("sky"),
    frames.SpectralFrame("v", "km/s", doppler_convention="radio", doppler_rest=1.42 * u.GHz),
)


def test_it_is_both_levels_and_mimics_no_other_library():
    assert isinstance(IFU, BaseLowLevelWCS)
    assert isinstance(IFU, BaseHighLevelWCS)
    assert IFU.low_level_wcs is IFU.deepcopy() is IFU
    assert not any(hasattr(IFU, a) for a in ("bounding_box", "wcs", "naxis", "unit", "spectral"))


def test_example_of_components_and_classes():
    components = SKY_AND_TIME.world_axis_object_components
    assert [entry[:2] for entry in components] == [("celestial", 0), ("time", 0), ("celestial", 1)]
    classes = SKY_AND_TIME.world_axis_object_classes
    assert (classes["celestial"][0], classes["time"][0]) == (SkyCoord, Time)
    sky, time = SKY_AND_TIME.pixel_to_world(0, 0, 5)
    assert sky.separation(SkyCoord(30, 40, unit="deg", frame=FK5(equinox="J2005"))).arcsec < 1e-9
    assert (time.scale, time.isot) == ("tai", "2020-01-01T00:10:00.000")


def test_example_of_a_spectrum():
    wcs = wcs_of(tf.Scale(2) | tf.Shift(4000), frames.SpectralFrame("wave", "Angstrom"))
    assert wcs.axis_correlation_matrix.tolist() == [[True]]
    assert u.Unit(wcs.world_axis_units[0]) == u.AA
    assert wcs.world_axis_physical_types == ["em.wl"]
    assert isinstance(wcs.pixel_to_world(5), SpectralCoord)
    assert wcs.pixel_to_world(5) == 4010 * u.AA
    assert wcs.world_to_pixel((401 * u.nm).to(u.THz, u.spectral())) == pytest.approx(5)


def test_example_of_a_cube_with_three_pixel_and_four_world_axes(engine):
    assert_array_equal(IFU.axis_correlation_matrix, [[1, 1, 0], [1, 1, 0], [1, 1, 0], [0, 0, 1]])
    assert list(map(u.Unit, IFU.world_axis_units)) == [u.deg, u.deg, u.AA, u.day]
    assert IFU.world_axis_physical_types == [
        "pos.galactic.lon",
        "pos.galactic.lat",
        "em.wl",
        "time",
    ]
    sky, wave, time = IFU.pixel_to_world(3, 4, 5)
    assert (sky.frame.name, wave.value, time.mjd) == ("galactic", pytest.approx(5008.3), 58002.5)
    assert_allclose(IFU.world_to_pixel(sky, wave, time), (3, 4, 5), atol=1e-7)
    assert_allclose(IFU.world_to_pixel(sky, wave + 1 * u.AA, time), (np.nan, np.nan, 5))


def test_example_of_the_identity():
    pixels, world = frames.PixelFrame("pixel", n_axes=1), frames.PixelFrame("world", n_axes=1)
    wcs = wg.FrameGraph([(pixels, tf.Identity(), world)]).wcs()
    assert wcs.world_axis_physical_types == ["instr.pixel"]
    assert u.Unit(wcs.world_axis_units[0]) == u.pix
    assert wcs.pixel_to_world(3) == 3 * u.pix


def test_example_of_a_rotated_image_in_either_order():
    wcs = wcs_of(tf.Rotation(45) | tangent(30, 40), frames.CelestialFrame("sky"))
    swapped = wcs.reorder_world("dec", "ra")
    assert swapped.world_axis_physical_types == ["pos.eq.dec", "pos.eq.ra"]
    assert swapped.axis_correlation_matrix.all()
    assert swapped.pixel_to_world_values(1, 2) == wcs.pixel_to_world_values(1, 2)[::-1]
    assert_allclose(swapped.world_to_pixel(wcs.pixel_to_world(1, 2)), (1, 2))


def test_example_of_a_path_with_one_pixel_and_three_world_axes(engine):
    types = ["pos.eq.ra", "pos.eq.dec", "spect.dopplerVeloc.radio"]
    assert PATH.world_axis_physical_types == types
    assert PATH.axis_correlation_matrix.tolist() == [[True]] * 3
    assert PATH.world_to_pixel(*PATH.pixel_to_world(7)) == pytest.approx(7)
    assert np.isnan(PATH.world_to_pixel_values(10, 20, 21))
    velocity_first = PATH.reorder_world(2, 0, 1)
    assert velocity_first.world_axis_physical_types == [types[2], *types[:2]]
    assert velocity_first.pixel_to_world(7)[0] == 21 * u.km / u.s


def test_array_order_and_the_names_of_2018():
    wcs = SKY_AND_TIME
    assert (wcs.pixel_shape, wcs.array_shape, wcs.pixel_bounds) == (
        (10, 20, 30),
        (30, 20, 10),
        None,
    )
    world = wcs.pixel_to_world_values(1.4, 1.6, 3)
    assert wcs.numpy_index_to_world_values(3, 1.6, 1.4) == world
    assert wcs.world_to_numpy_index_values(*world) == (3, 2, 1)
    indices = wcs.world_to_numpy_index(*wcs.numpy_index_to_world([3, 4], 2, 1))
    assert_array_equal(indices, [[3, 4], [2, 2], [1, 1]])
    assert indices[0].dtype.kind == "i"


@pytest.mark.parametrize(
    "values",
    [
        array.array("f", [1, 2]),
        memoryview(array.array("q", [1, 2])),
        b"\1\2",
        [1, 2],
        [1, 2] * u.pix,
    ],
)
def test_any_buffer_is_an_array(values):
    assert_array_equal(SKY_AND_TIME.pixel_to_world_values(0, 0, values)[1], [2, 4])


def test_objects_come_in_any_clear_order_frame_unit_and_scale():
    sky, time = SKY_AND_TIME.pixel_to_world(3, 4, 5)
    for position in (sky.galactic, sky.transform_to(FK5(equinox="J1900")), sky.icrs.frame):
        assert_allclose(SKY_AND_TIME.world_to_pixel(time.utc, position), (3, 4, 5), atol=1e-8)
    two = wcs_of(tf.Identity(2), frames.GenericFrame("both", ["m", "kg"]))
    assert two.world_to_pixel(2000 * u.g, 300 * u.cm) == (3, 2)


def test_a_default_equinox_does_not_give_way_to_that_of_the_position():
    wcs = wcs_of(tangent(30, 40), frames.CelestialFrame("sky", FK5()))
    old = SkyCoord(30, 40, unit="deg", frame="fk5").transform_to(FK5(equinox="J1950"))
    for interface in (wcs, HighLevelWCSWrapper(wcs)):
        assert_allclose(interface.world_to_pixel(old), (0, 0), atol=1e-8)


def test_a_frame_that_is_cartesian_by_default():
    wcs = wcs_of(tangent(30, 40), frames.CelestialFrame("ground", ITRS()))
    assert wcs.pixel_to_world(0, 0).spherical.lat.deg == pytest.approx(40)
    assert_allclose(wcs.world_to_pixel(wcs.pixel_to_world(3, 4)), (3, 4))


def test_stokes():
    wcs = wcs_of(tf.Shift(1), frames.StokesFrame("stokes"))
    assert list(wcs.pixel_to_world([0, 3]).symbol) == ["I", "V"]
    assert wcs.world_to_pixel(StokesCoord("U")) == 2


def test_an_undefined_time_is_masked_and_has_no_pixel():
    sky, time = SKY_AND_TIME.pixel_to_world(0, 0, [1, np.nan])
    assert time.mask.tolist() == [False, True]
    assert_allclose(SKY_AND_TIME.world_to_pixel(sky, time)[2], [1, np.nan])
    assert SKY_AND_TIME.pixel_to_world(0, 0, np.nan)[1].mask


@pytest.mark.parametrize("wcs", [SKY_AND_TIME, IFU, PATH])
@pytest.mark.parametrize("serialized", [False, True])
def test_astropy_can_build_the_objects_from_the_description(wcs, serialized):
    described = wcs.serialized() if serialized else wcs
    assert described.serialized_classes is serialized
    if serialized:
        assert "astropy.coordinates.SkyCoord" in json.dumps(described.world_axis_object_classes)
    validate_physical_types(described.world_axis_physical_types)
    pixel, wrapper = [3, 4, 5][: wcs.pixel_n_dim], HighLevelWCSWrapper(described)
    assert_allclose(np.ravel(wcs.world_to_pixel(*wrapper.pixel_to_world(*pixel))), pixel)
    assert_allclose(np.ravel(wrapper.world_to_pixel(*wcs.pixel_to_world(*pixel))), pixel)


def test_astropy_can_slice_it():
    plane = HighLevelWCSWrapper(SlicedLowLevelWCS(SKY_AND_TIME, 5))
    assert plane.pixel_to_world(0, 0).ra.deg == pytest.approx(30)


THREE = wcs_of(tf.Identity(3), frames.GenericFrame("three", ["m", "m", "s"]))


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: THREE.pixel_to_world(1, 2), "'pixel' has 3 axes, so give 3 arrays, not 2"),
        (lambda: THREE.world_to_pixel_values(1), "'world' has 3 axes"),
        (lambda: THREE.world_to_pixel(1 * u.s, 1 * u.m, 2 * u.m), "ambiguous"),
        (lambda: THREE.world_to_pixel(1, 2, 3), "world_to_pixel_values"),
        (lambda: THREE.world_to_pixel_values(1 * u.kg, 2, 3), "does not fit frame 'world'"),
        (lambda: THREE.reorder_world(0, 0, 1), "once"),
        (
            lambda: SKY_AND_TIME.world_to_pixel(SkyCoord(1, 2, unit="deg", frame=AltAz), EPOCH),
            "Can't convert this SkyCoord",
        ),
    ],
)
def test_bad_input(attempt, message):
    with pytest.raises(wg.WcsError, match=message):
        attempt()
