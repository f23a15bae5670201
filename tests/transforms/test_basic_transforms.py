import astropy.units as u
import numpy as np
import pytest
from astropy.modeling import models
from numpy.polynomial import polynomial
from numpy.testing import assert_allclose, assert_array_equal

import wcsgraph as wg
from support import assert_survives
from wcsgraph import transforms as tf

X, Y, Z = np.random.default_rng(1).uniform(-3, 3, (3, 50))
MATRIX, OFFSET = [[1.0, 2.0], [-0.5, 3.0]], [7.0, -1.0]
TERMS = np.array([[0.5, 0.1, 0.002], [2.0, 0.01, 0.0], [-0.03, 0.0, 0.0]])

PLANE_MAPS = [
    (tf.Identity(2), models.Identity(2)),
    (tf.Shift(0.5, -2), models.Shift(0.5) & models.Shift(-2)),
    (tf.Scale(3, -1e-4), models.Scale(3) & models.Scale(-1e-4)),
    (tf.Rotation(33), models.Rotation2D(33)),
    (tf.Affine(MATRIX, OFFSET), models.AffineTransformation2D(MATRIX, OFFSET)),
    (tf.Remap(1, 0), models.Mapping((1, 0))),
    (
        tf.Polynomial(TERMS, TERMS.T),
        lambda x, y: (polynomial.polyval2d(x, y, TERMS), polynomial.polyval2d(y, x, TERMS)),
    ),
    (
        tf.SIP({(2, 0): 1e-2}, {(1, 1): -2e-2}, origin=(1, 2)),
        lambda x, y: (x + 1e-2 * (x - 1) ** 2, y - 2e-2 * (x - 1) * (y - 2)),
    ),
    (
        (tf.Shift(1) | tf.Scale(2)) & tf.Polynomial([0, 1, 0, 0.1]) | tf.Rotation(90),
        lambda x, y: (-(y + 0.1 * y**3), 2 * (x + 1)),
    ),
]


@pytest.mark.parametrize(("transform", "oracle"), PLANE_MAPS, ids=lambda t: type(t).__name__)
def test_values_inverse_and_slopes(transform, oracle, engine):
    assert_allclose(transform(X, Y), oracle(X, Y), atol=1e-13)
    assert_allclose(transform.inverse(*oracle(X, Y)), (X, Y), atol=1e-11)
    columns = [
        np.subtract(oracle(X + dx, Y + dy), oracle(X - dx, Y - dy)) / 2e-5
        for dx, dy in 1e-5 * np.eye(2)
    ]
    assert_allclose(transform.jacobian(X, Y), np.transpose(columns), atol=1e-8)


@pytest.mark.parametrize("transform", [pair[0] for pair in PLANE_MAPS])
def test_they_are_values(transform):
    assert_survives(transform)
    assert_survives(transform.inverse)
    assert transform.inverse.inverse == transform
    assert transform != transform.named("other")
    with pytest.raises(AttributeError, match="immutable"):
        transform.name = "other"


def test_repr_reads_like_the_code_that_made_it():
    text = "(Shift(1.0, 2.0) | Rotation(angle=3.0, name='roll').inverse) & Remap(0, 0)"
    assert repr(eval(text, vars(tf))) == text
    assert repr(tf.Polynomial(TERMS, TERMS)) == "Polynomial(coefficients=<2x3x3 array>)"


def test_arrays_given_to_a_transform_are_not_shared():
    matrix = np.eye(2)
    affine = tf.Affine(matrix)
    matrix[0, 0] = 5
    assert affine(1, 1) == (1, 1)
    assert not affine.matrix.flags.writeable


def test_polynomial_in_three_variables(engine):
    terms = np.random.default_rng(2).normal(size=(3, 4, 2))
    assert_allclose(tf.Polynomial(terms)(X, Y, Z), polynomial.polyval3d(X, Y, Z, terms))


def test_one_dimensional_inverse(engine):
    assert tf.Polynomial([500, 0.1, 1e-5]).inverse(552.5) == pytest.approx(500, abs=1e-9)


def test_a_distortion_written_as_copies_and_two_polynomials_inverts(engine):
    pair = tf.Remap(0, 1, 0, 1) | tf.Polynomial(TERMS) & tf.Polynomial(TERMS.T) | tf.Shift(1, 2)
    assert_allclose(pair.inverse(*pair(X, Y)), (X, Y), atol=1e-11)


def test_more_outputs_than_inputs_invert_on_their_surface_only(engine):
    for line in (tf.Remap(0, 0) | tf.Scale(2, 3), tf.Affine([[2], [3]])):
        assert_allclose(line.inverse([2, 2], [3, 4]), [1, np.nan])
        assert line.inverse.status(2, 4) is wg.Status.OFF_SURFACE


def test_the_largest_floats_do_not_overflow_a_matrix_inverse():
    assert tf.Affine([[1, 1e308], [0, 1]]).inverse(1, 0) == (1, 0)


def test_fixed_axes(engine):
    fixed = tf.FixAxes({1: 5.0}, n_outputs=3)
    assert fixed(1, 2) == (1, 5, 2)
    assert_array_equal(fixed.inverse(1, [5, 6], 2), [[1, np.nan], [2, np.nan]])
    assert_survives(fixed)


def test_nan_stays_on_the_axes_that_are_coupled_to_it(engine):
    cube = tf.Affine([[1, 2, 0], [3, 1, 0], [0, 0, 2]])
    assert_array_equal(cube(1, 1, np.nan), [3, 4, np.nan])
    assert_array_equal(cube.inverse(np.nan, 1, 4), [np.nan, np.nan, 2])
    assert_array_equal(np.isnan(cube.jacobian(1, 1, np.nan)).all(axis=1), [False, False, True])
    assert_array_equal(cube.dependence, [[1, 1, 0], [1, 1, 0], [0, 0, 1]])


def test_status_says_why(engine):
    route = tf.Bounds([(-1e3, 1e3)]) | tf.Polynomial([0, 1, 1]).inverse
    codes = route.status([2, np.nan, 1e4, -1])
    assert [wg.Status(code).name for code in codes] == [
        "OK",
        "BAD_INPUT",
        "OUT_OF_BOUNDS",
        "NO_SOLUTION",
    ]
    assert tf.TAN().inverse.status(0, -10) is wg.Status.OUTSIDE_DOMAIN


def test_parameters_by_name():
    chain = tf.Shift(1, 2) | tf.Rotation(10, name="roll")
    assert list(chain.parameters) == ["0.offsets", "roll.angle"]
    assert chain.with_parameters({"roll.angle": 90})(0, -2) == (0, 1)
    assert chain.part("roll") == tf.Rotation(10, name="roll")
    with pytest.raises(wg.WcsError, match="no parameter 'angle'.*roll.angle"):
        chain.with_parameters(angle=1)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: tf.Affine([[1, 2], [2, 4]]), "singular"),
        (lambda: tf.Affine([[1, 0], [0, 1]], [1]), "`offset`"),
        (lambda: tf.Scale(1, 0), "`factors`"),
        (lambda: tf.Shift(np.nan), "`offsets`"),
        (lambda: tf.Shift(1 * u.deg, 2 * u.deg), "`offsets`"),
        (lambda: tf.Rotation(1 * u.rad), "`angle`.*quantity"),
        (lambda: tf.Polynomial([1, 2] * u.nm), "quantity"),
        (lambda: tf.Affine([[1, 0] * u.m, [0, 1] * u.m]), "quantity"),
        (lambda: tf.Rotation(np.inf), "`angle`"),
        (lambda: tf.Remap(0, 3, n_inputs=2), "axes run from 0 to 1"),
        (lambda: tf.Remap(0, n_inputs=2).inverse, "no inverse"),
        (lambda: tf.Shift(1, 2) | tf.Scale(2), "2 outputs.*1 inputs"),
        (lambda: tf.Shift(1, 2)(1), "takes 2 arrays"),
        (lambda: tf.Shift(1, 2)([1, 2], [1, 2, 3]), "broadcast"),
        (lambda: tf.Shift(1)(1 * u.m), "plain numbers"),
        (lambda: tf.Shift(1)("one"), "real numbers"),
    ],
)
def test_bad_input(attempt, message):
    with pytest.raises(wg.WcsError, match=message):
        attempt()


def test_axes_that_are_solved_one_by_one_never_give_half_a_position(engine):
    bowl = tf.Polynomial([0, 1, 1])  # x + x**2 is never under -1/4
    route = (bowl & bowl | tf.Rotation(30)) & bowl
    turned = tf.Rotation(30)([2, -1], 6)
    np.testing.assert_allclose(route.inverse(*turned, 2), [[1, np.nan], [2, np.nan], [1, 1]])
