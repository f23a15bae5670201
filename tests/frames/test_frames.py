import astropy.coordinates as coordinates
import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import FK4, FK5, ICRS, SkyCoord
from astropy.time import Time

import wcsgraph as wg
from support import arcsec_apart, assert_survives, saved_and_loaded
from wcsgraph import frames
from wcsgraph import transforms as tf

SITE = coordinates.EarthLocation.from_geodetic(-70.4, -24.6, 2635)
NOW = Time("2024-03-01T01:02:03.123456789", scale="tai")
SKY = frames.CelestialFrame("sky", FK5(equinox="J1975"), units=("arcsec", "rad"))

FRAMES = [
    frames.PixelFrame("chip", (10, 20), bounds=[(-0.5, 9.5), None]),
    frames.GenericFrame(
        "plane", ["mm", u.Unit(u.km / 3)], physical_types=["pos.cartesian.x", "custom:y"]
    ),
    SKY,
    frames.CelestialFrame("local", coordinates.AltAz(obstime=NOW, location=SITE)),
    frames.CelestialFrame("orbit", coordinates.GCRS(obstime=NOW, obsgeoloc=[7e6, 0, 1] * u.m)),
    frames.CelestialFrame("centre", coordinates.Galactocentric()),
    frames.SpectralFrame("v", "km/s", doppler_rest=1.42 * u.GHz, doppler_convention="radio"),
    frames.TimeFrame("time", Time(NOW, location=SITE), units="min"),
    frames.StokesFrame("stokes"),
    frames.CompositeFrame("latitude_first", [SKY, frames.StokesFrame("s")], axes=[(2, 0), 1]),
]


@pytest.mark.parametrize("frame", FRAMES, ids=lambda frame: frame.name)
def test_frames_are_values(frame):
    assert_survives(frame)
    assert frame != frame.replace(name="other")
    assert len({frame, frame.replace(), *FRAMES}) == len(FRAMES)


def test_a_frame_differs_by_its_equinox_and_its_reference_time():
    assert SKY.replace(reference_frame=FK5()) != SKY
    assert frames.TimeFrame("t", NOW) != frames.TimeFrame("t", NOW + 1 * u.ns)
    assert frames.TimeFrame("t", NOW) == frames.TimeFrame("t", Time(NOW, format="mjd"))


def test_a_composite_frame_puts_its_members_axes_in_place():
    world = FRAMES[-1]
    assert world.axis_names == ("dec", "stokes", "ra")
    assert world.units == (u.rad, u.one, u.arcsec)
    assert world.physical_types == ("pos.eq.dec", "phys.polarization.stokes", "pos.eq.ra")


SYSTEMS = [
    ICRS(),
    FK5(equinox="J1975"),
    FK4(equinox="B1950"),
    FK4(equinox="B1900", obstime="B1980"),
    coordinates.FK4NoETerms(equinox="B1950"),
    coordinates.Galactic(),
    coordinates.Supergalactic(),
    coordinates.BarycentricMeanEcliptic(equinox="J2000"),
    coordinates.BarycentricTrueEcliptic(equinox="J2020"),
]


@pytest.mark.parametrize("target", SYSTEMS, ids=lambda system: system.name)
@pytest.mark.parametrize("source", SYSTEMS, ids=lambda system: system.name)
def test_steps_between_sky_systems_agree_with_astropy(source, target):
    lon, lat = np.random.default_rng(0).uniform([[0], [-90]], [[360], [90]], (2, 30))
    given = source.realize_frame(coordinates.UnitSphericalRepresentation(lon * u.deg, lat * u.deg))
    expected = given.transform_to(target).spherical
    step = frames.CelestialFrame("a", source).conversion_to(frames.CelestialFrame("b", target))
    assert arcsec_apart(step(lon, lat), (expected.lon.deg, expected.lat.deg)).max() < 1e-6
    assert arcsec_apart(step.inverse(*step(lon, lat)), (lon, lat)).max() < 1e-9


def test_a_step_between_sky_frames_minds_units_and_axis_order(engine):
    start = frames.CompositeFrame("start", [SKY], axes=[(1, 0)])
    graph = wg.FrameGraph([(start, None, frames.CelestialFrame("galactic", "galactic"))])
    expected = SkyCoord(3600 * u.arcsec, 0.5 * u.rad, frame=FK5(equinox="J1975")).galactic
    got = graph.transform("start", "galactic")(0.5, 3600)
    assert arcsec_apart(got, (expected.l.deg, expected.b.deg)) < 1e-6


def test_a_step_between_time_frames():
    start = frames.TimeFrame("a", Time("2020-01-01", scale="tai"), units="min")
    end = frames.TimeFrame("b", Time("2020-01-01", scale="tt"))
    assert start.conversion_to(end)(2) == pytest.approx(120 + 32.184, abs=1e-9)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: frames.GenericFrame("f"), "'f' needs `units`"),
        (lambda: frames.GenericFrame("f", ["furlongs"]), "'furlongs' is not a unit"),
        (lambda: frames.GenericFrame("f", ["m"], physical_types=["width"]), "'custom:width'"),
        (lambda: frames.PixelFrame("f", (3, 3), bounds=[(0, 1)]), "2 axes, but 1 bounds"),
        (lambda: frames.PixelFrame("f", bounds=[(1, 0)]), "lower, upper"),
        (lambda: frames.PixelFrame("f", (3.5, 3)), "`shape`"),
        (lambda: frames.CelestialFrame("f", units="m"), "units of angle"),
        (lambda: frames.CelestialFrame("f", "nowhere"), "'nowhere' is not known"),
        (lambda: frames.TimeFrame("f", "2020-01-01"), "`reference`"),
        (lambda: frames.CompositeFrame("f", [SKY], axes=[(0, 2)]), "`axes`"),
        (lambda: SKY.conversion_to(FRAMES[3]), "altaz depends on an observer"),
        (lambda: SKY.conversion_to(FRAMES[0]), "give a transform"),
    ],
)
def test_bad_input(attempt, message):
    with pytest.raises(wg.WcsError, match=message):
        attempt()


def test_a_logarithmic_unit_is_kept_and_never_taken_for_a_factor():
    logged = frames.GenericFrame("logged", units=[u.dex(u.m)])
    wcs = wg.FrameGraph([(frames.PixelFrame("pixel", 9), tf.Shift(1), logged)]).wcs()
    assert saved_and_loaded(wcs.graph) == wcs.graph
    assert wcs.world_axis_units == ["dex(m)"]
    assert wcs.world_to_pixel(1 * u.km) == pytest.approx(2)
    with pytest.raises(wg.WcsError, match=r"No factor converts dex\(m\) to m"):
        logged.conversion_to(frames.GenericFrame("length", units=["m"]))


@pytest.mark.parametrize(("unit", "latitudes"), [("deg", [90, 123]), ("rad", [np.pi / 2, -2])])
def test_a_latitude_beyond_the_pole_spoils_only_its_own_point(unit, latitudes):
    sky = frames.CelestialFrame("sky", units=unit)
    wcs = wg.FrameGraph([(frames.PixelFrame("pixel"), tf.Identity(2), sky)]).wcs()
    position = wcs.pixel_to_world([0, 0], latitudes)
    np.testing.assert_allclose([position.ra.deg, position.dec.deg], [[0, np.nan], [90, np.nan]])


@pytest.mark.parametrize(
    "fields",
    [{"axis_names": [1]}, {"uncertainties": 1 * u.m}, {"uncertainties": ["1"]}, {"bounds": 5}],
)
def test_a_per_axis_field_of_the_wrong_kind_is_named(fields):
    with pytest.raises(wg.WcsError, match=next(iter(fields))):
        frames.GenericFrame("length", units=["m"], **fields)
