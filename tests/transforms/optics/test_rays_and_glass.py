import erfa
import numpy as np
import pytest
from astropy.modeling import models
from gwcs import geometry, spectroscopy
from numpy.testing import assert_allclose

from support import arcsec_apart, assert_survives
from wcsgraph import transforms as tf
from wcsgraph.engine.function import Function

BK7 = [1.03961212, 0.231792344, 1.01046945], [0.00600069867, 0.0200179144, 103.560653]
THERMAL = {"d": [1.86e-6, 1.31e-8, -1.37e-11], "e": [4.34e-7, 6.27e-10, 0.17]}
RNG = np.random.default_rng(0)
SKY = RNG.uniform(0, 360, 100), RNG.uniform(-89, 89, 100)
RAYS = RNG.uniform(0.4, 1, 100), *RNG.uniform(-0.3, 0.3, (2, 100))


def assert_inverts(transform, inputs):
    assert_allclose(transform.inverse(*np.atleast_2d(transform(*inputs))), np.squeeze(inputs))


def test_rotations_on_the_sphere_agree_with_gwcs(engine):
    angles, axes = [10, -35, 70, 200, 5], "zyxyz"
    ours = tf.SphericalToCartesian() | tf.RotationSequence(angles, axes) | tf.CartesianToSpherical()
    oracle = geometry.SphericalToCartesian() | models.RotationSequence3D(angles, axes)
    assert_allclose(ours(*SKY), (oracle | geometry.CartesianToSpherical())(*SKY), atol=1e-12)
    assert_inverts(ours, SKY)


def test_no_trigonometry_is_left_between_vectors():
    there_and_back = tf.CartesianToSpherical() | tf.SphericalToCartesian()
    used = {node.op for node in Function.trace(there_and_back.apply, 3).nodes}
    assert not used & {"arctan2", "sind", "cosd"}
    assert_allclose(there_and_back(3, 0, 4), (0.6, 0, 0.8))


def test_vectors_that_are_no_direction():
    assert_allclose(tf.CartesianToSpherical(wrap=180)(0, -2, 0), (-90, 0))
    assert np.isnan(tf.CartesianToSpherical()(0, 0, 0)).all()
    assert np.isnan(tf.SphericalToCartesian().inverse(0, 2, 0)).all()
    assert np.isnan(tf.SphericalToCartesian()([np.nan, 0], [0, 91])).all()
    assert np.isnan(tf.UnitVector().inverse(0.6, 0, [-0.8, 0.5])).all()
    assert np.isnan(tf.DirectionCosines().inverse(1, 0)).all()


def test_direction_cosines_agree_with_gwcs(engine):
    ours = tf.DirectionCosines() | tf.UnitVector()
    assert_allclose(ours(*RAYS[1:]), geometry.ToDirectionCosines()(*RAYS[1:], np.ones(100))[:3])
    assert_inverts(ours, RAYS[1:])


def test_aberration_agrees_with_erfa(engine):
    beta = np.array([0.1, -0.3, 0.2])
    seen = erfa.ab(erfa.s2c(*np.radians(SKY)), beta, 1e30, np.sqrt(1 - beta @ beta))
    ours = tf.VelocityAberration(beta * erfa.CMPS / 1000)
    assert arcsec_apart(ours(*SKY), np.degrees(erfa.c2s(seen))).max() < 1e-8
    assert_inverts(ours, SKY)


def test_the_grating_equation_both_ways_agrees_with_gwcs(engine):
    grating, solved = tf.Grating(0.3, -2), tf.GratingWavelength(0.3, -2)
    wavelength, alpha, beta = grating(*RAYS)
    expected = spectroscopy.AnglesFromGratingEquation3D(0.3, -2)(*RAYS)
    assert_allclose((-alpha, beta), expected[:2])  # gwcs turns x round for the outgoing ray
    assert_allclose(solved(RAYS[1], alpha)[1], wavelength)
    assert_allclose(spectroscopy.WavelengthFromGratingEquation(0.3, -2)(RAYS[1], alpha), wavelength)
    assert_inverts(grating, RAYS)
    assert_inverts(solved, RAYS[1:])


def test_snell_agrees_with_gwcs(engine):
    index = spectroscopy.SellmeierGlass(*BK7)(RAYS[0])
    expected = spectroscopy.Snell3D()(index, *RAYS[1:], np.ones(100))[:2]
    assert_allclose(tf.Snell()(index, *RAYS[1:])[1:], expected)
    assert_allclose(tf.Snell(tf.Sellmeier(*BK7))(*RAYS)[1:], expected)
    assert_inverts(tf.Snell(tf.Sellmeier(*BK7)), RAYS)


@pytest.mark.parametrize("step", [tf.Grating(2), tf.Snell().inverse])
def test_a_ray_that_does_not_exist_keeps_its_wavelength(step):
    assert_allclose(step(1.5, 0.8, 0), (1.5, np.nan, np.nan))


def test_bk7_has_its_catalogue_index(engine):
    glass = tf.Sellmeier(*BK7)
    assert_allclose(glass([0.4861327, 0.5875618, 0.6562725]), [1.52238, 1.5168, 1.51432], atol=6e-6)
    assert_inverts(glass, [np.geomspace(0.2, 5, 40)])


def test_cold_glass_agrees_with_gwcs(engine):
    oracle = spectroscopy.SellmeierZemax(80, 293.15, 1, 0.5, *BK7, *THERMAL.values())
    glass = tf.SellmeierZemax(*BK7, **THERMAL, temperature=80, pressure=0.5, air_term=5540)
    assert_allclose(glass(RAYS[0]), oracle(RAYS[0]), rtol=1e-14)
    assert_inverts(glass, RAYS[:1])


def test_in_a_vacuum_the_index_grows_by_that_of_air():
    glass = tf.SellmeierZemax(
        [1], [0], **THERMAL, temperature=288.15, reference_temperature=288.15, pressure=0
    )
    # Standard air has n - 1 = 2.7653e-4 at the helium-neon line (Ciddor 1996).
    assert_allclose(glass(0.633) / np.sqrt(2) - 1, 2.7653e-4, atol=3e-8)


def test_survive_saving():
    glass = tf.SellmeierZemax(*BK7, **THERMAL, temperature=80, pressure=0)
    parts = [tf.Snell(), tf.Snell(glass), tf.Sellmeier(*BK7), tf.Grating(2), tf.UnitVector()]
    parts += [tf.GratingWavelength(2, -1), tf.DirectionCosines(), tf.VelocityAberration([1, 2, 3])]
    parts += [tf.SphericalToCartesian(180), tf.CartesianToSpherical()]
    assert_survives(tf.Stack(*parts, tf.RotationSequence([1], "y")))


def test_vectors_whose_squares_are_out_of_range_have_no_direction(engine):
    assert np.isnan(tf.DirectionCosines()([1e200, np.inf], 1)).all()
    assert np.isnan(tf.CartesianToSpherical()(1e-200, 0, 1e-200)).all()
