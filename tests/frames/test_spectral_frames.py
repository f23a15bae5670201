import itertools
import pickle

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import ICRS, EarthLocation, SkyCoord, SpectralCoord
from astropy.time import Time
from astropy.wcs.wcsapi import HighLevelWCSWrapper

import wcsgraph as wg
from support import assert_survives
from wcsgraph import transforms as tf
from wcsgraph.frames import PixelFrame, SpectralFrame

REST = 656.46 * u.nm
PHOTONS = [500.0, 656.46, 700.0] * u.nm
KM_S = u.km / u.s
STAR = SkyCoord(30, 40, unit="deg")
C = 299792.458


def frame(unit, convention=None, **fields):
    return SpectralFrame("s", unit, doppler_rest=REST, doppler_convention=convention, **fields)


def wcs_of(world):
    return wg.FrameGraph([(PixelFrame("x", n_axes=1), tf.Identity(1), world)]).wcs()


# Each frame, with what astropy's equivalencies make of the photons.
KINDS = [
    *((frame(unit), PHOTONS.to_value(unit, u.spectral())) for unit in ("um", "THz", "eV", "1/cm")),
    (frame(KM_S, "radio"), PHOTONS.to_value(KM_S, u.doppler_radio(REST))),
    (frame(KM_S, "optical"), PHOTONS.to_value(KM_S, u.doppler_optical(REST))),
    (frame(KM_S, "relativistic"), PHOTONS.to_value(KM_S, u.doppler_relativistic(REST))),
    (frame("", "optical"), (PHOTONS / REST).value - 1),
    (frame("", "relativistic"), PHOTONS.to_value(KM_S, u.doppler_relativistic(REST)) / C),
    (
        SpectralFrame("s", KM_S, doppler_rest=500 * u.nm, doppler_convention="optical"),
        PHOTONS.to_value(KM_S, u.doppler_optical(500 * u.nm)),
    ),
]


def test_any_two_variables_convert_by_a_step_and_through_objects():
    for (source, given), (target, expected) in itertools.product(KINDS, repeat=2):
        step = source.conversion_to(target)
        np.testing.assert_allclose(step(given), expected, rtol=1e-12, atol=1e-9)
        np.testing.assert_allclose(step.inverse(expected), given, rtol=1e-12, atol=1e-9)
        found = wcs_of(target).world_to_pixel(wcs_of(source).pixel_to_world(given))
        np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-9)


def test_air_converts_to_the_published_vacuum_wavelengths(engine):
    step = frame("Angstrom", in_air=True).conversion_to(frame("Angstrom"))
    air, vacuum = [3933.663, 5889.951, 6562.801], [3934.777, 5891.583, 6564.614]  # Ca K, Na D2, Hα
    np.testing.assert_allclose(step(air), vacuum, atol=1e-3)
    np.testing.assert_allclose(step.inverse(step([1700, *air])), [1700, *air], rtol=1e-15)
    assert np.isnan([step(1200), step.inverse(1200)]).all()


def test_an_object_stays_in_air_through_slicing_pickling_and_other_wrappers():
    air, vacuum = (HighLevelWCSWrapper(wcs_of(frame("AA", in_air=flag))) for flag in (True, False))
    lines = pickle.loads(pickle.dumps(air.pixel_to_world([1, 6562.801])))[1:].to(u.nm).replicate()
    assert lines.value == pytest.approx([656.2801])
    assert vacuum.world_to_pixel(lines) == pytest.approx([6564.614], abs=1e-3)


@pytest.mark.parametrize(
    ("source", "target", "message"),
    [
        (frame("Hz", standard_of_rest="LSRK"), frame("m", standard_of_rest="BARYCENT"), "standard"),
        (
            frame("Hz", standard_of_rest="GEOCENTR", obstime=Time("2020-01-01")),
            frame("Hz", standard_of_rest="GEOCENTR", obstime=Time("2020-07-01")),
            "standard",
        ),
        (SpectralFrame("a", "Hz"), SpectralFrame("b", KM_S, doppler_convention="radio"), "_rest"),
        (frame("Hz"), frame(KM_S), "doppler_convention"),
    ],
)
def test_a_step_that_the_frames_leave_open_is_refused(source, target, message):
    with pytest.raises(wg.WcsError, match=message):
        source.conversion_to(target)


@pytest.mark.parametrize(
    ("standard", "motion"),
    [  # The Sun's, towards l = 0, l = 90 and b = 90, from FITS Paper III.
        ("LSRD", (9, 12, 7)),
        ("GALACTOC", (9, 232, 7)),
        ("LOCALGRP", (0, 300, 0)),
        ("CMBDIPOL", (-26.25, -243.63, 274.55)),
    ],
)
def test_a_source_at_rest_with_the_sun_shows_the_suns_motion(standard, motion):
    for (lon, lat), speed in zip([(0, 0), (90, 0), (0, 90)], motion, strict=True):
        ahead = SkyCoord(lon, lat, unit="deg", frame="galactic")
        sun, other = (
            wcs_of(SpectralFrame("v", KM_S, doppler_convention="relativistic", **fields))
            for fields in (
                {"standard_of_rest": "BARYCENT"},
                {"standard_of_rest": standard, "target": ahead},
            )
        )
        assert other.world_to_pixel(sun.pixel_to_world(0.0)) == pytest.approx(speed, abs=0.01)


@pytest.mark.parametrize(
    ("standard", "kind"), [("BARYCENT", "barycentric"), ("HELIOCEN", "heliocentric")]
)
def test_an_observatorys_motion_is_astropys_correction(standard, kind):
    time = Time("2018-03-04T05:06", location=EarthLocation.from_geodetic(-70.4, -24.6, 2600))
    seen, wanted = (
        wcs_of(frame(KM_S, "optical", standard_of_rest=name, obstime=time, target=STAR))
        for name in ("TOPOCENT", standard)
    )
    expected = STAR.radial_velocity_correction(kind, obstime=time).to_value(KM_S)
    # That correction has relativistic terms of a few m/s, which a SpectralCoord leaves out.
    assert wanted.world_to_pixel(seen.pixel_to_world(0.0)) == pytest.approx(expected, abs=6e-3)


@pytest.mark.parametrize(
    ("source", "target", "lack"),
    [
        ("LSRK", "BARYCENT", "target"),
        ("TOPOCENT", "LSRK", "observer"),
        ("LSRK", "SOURCE", "observer"),
    ],
)
def test_another_standard_of_rest_is_refused_where_it_cannot_be_converted(source, target, lack):
    given, other = (wcs_of(frame("Hz", standard_of_rest=name)) for name in (source, target))
    value = given.pixel_to_world([1e9, 2e9])[1]
    assert given.world_to_pixel(value) == 2e9
    assert other.world_to_pixel(SpectralCoord(value.quantity)) == 2e9
    with pytest.raises(wg.WcsError, match=lack):
        other.world_to_pixel(value)
    with pytest.warns(wg.WcsWarning, match="no standard of rest"):
        wcs_of(frame("Hz")).world_to_pixel(value)


def test_a_redshift_with_no_rest_line_is_a_plain_quantity():
    wcs = wcs_of(SpectralFrame("z", "", doppler_convention="optical"))
    assert wcs.pixel_to_world(0.5) == 0.5 * u.one
    assert wcs.world_to_pixel(0.5 * u.one) == 0.5


def test_a_frame_survives_with_its_observer_and_target():
    craft = ICRS(
        *[1, 0, 0] * u.au, *[0, 30, 0] * KM_S,
        representation_type="cartesian", differential_type="cartesian",
    )  # fmt: skip
    assert_survives(frame("nm", in_air=True, observer=craft, target=STAR.fk4))


@pytest.mark.parametrize(
    "fields",
    [{"units": ""}, {"units": "Hz", "in_air": True}, {"doppler_rest": 5.0}, {"target": "M31"}],
)
def test_a_frame_that_means_nothing_is_refused(fields):
    with pytest.raises(wg.WcsError, match="Frame 's'"):
        SpectralFrame("s", **fields)
