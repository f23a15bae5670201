import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import interpolate

import wcsgraph as wg
from support import assert_survives
from wcsgraph import transforms as tf


@pytest.mark.parametrize("degree", [0, 1, 3, 5])
def test_agrees_with_scipy_also_at_a_repeated_knot(engine, degree):
    knots = np.array([0] * degree + [0, 1, 2.5, 2.5, 3, 7, 8] + [8] * degree)
    coefficients = np.random.default_rng(degree).normal(size=len(knots) - degree - 1)
    oracle = interpolate.BSpline(knots, coefficients, degree)
    spline = tf.BSpline(coefficients, knots=knots, degree=degree, outside="extrapolate")
    x = np.concatenate([knots, np.linspace(-1, 9, 100)])
    assert_allclose(spline(x), oracle(x), atol=1e-12)
    assert_allclose(spline.jacobian(x)[:, 0, 0], oracle(x, 1), atol=1e-11)


def test_outside_and_unclamped_knots():
    knots, coefficients = np.arange(9.0), [1, 2, 4, 8, 9]
    ends = interpolate.BSpline(knots, coefficients, 3)([3, 5])
    assert_allclose(tf.BSpline(coefficients, knots=knots, outside="edge")([0, 8]), ends)
    assert_allclose(
        tf.BSpline(coefficients, knots=knots)([2.9, 3, 5, 5.1]), [np.nan, *ends, np.nan]
    )


def test_tensor_product_and_its_inverse():
    x, y = np.linspace(0, 10, 9), np.linspace(100, 105, 7)
    grid = np.meshgrid(x, y, indexing="ij")
    surfaces = grid[0] + np.sin(grid[1]) / 2, grid[1] + np.cos(grid[0]) / 2
    oracles = [interpolate.RectBivariateSpline(x, y, z, kx=3, ky=2) for z in surfaces]
    coefficients = [oracle.get_coeffs().reshape(9, 7) for oracle in oracles]
    spline = tf.BSpline(*coefficients, knots=oracles[0].get_knots(), degree=(3, 2))
    points = np.random.default_rng(0).uniform([0, 100], [10, 105], (200, 2)).T
    expected = [oracle.ev(*points) for oracle in oracles]
    assert_allclose(spline(*points), expected, atol=1e-12)
    assert_allclose(spline.inverse(*expected), points, atol=1e-10)
    assert np.isnan(spline.inverse(12, 102)).all()
    assert_survives(spline)


@pytest.mark.parametrize("knots", [[0, 0, 1], [0, 2, 1, 3], [0, 1, 1, 2], [0, 0, 1, np.inf]])
def test_bad_knots_are_refused(knots):
    with pytest.raises(wg.WcsError, match="knots"):
        tf.BSpline([1, 2], knots=knots, degree=1)


def test_a_number_outside(engine):
    spline = tf.BSpline([1, 3], knots=[0, 0, 2, 2], degree=1, outside=-1)
    assert_allclose(spline([1, 3, np.nan]), [2, -1, np.nan])
    assert np.isnan(spline.inverse(-1))
    assert_survives(spline)
