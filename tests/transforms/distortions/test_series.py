from math import factorial, sqrt

import numpy as np
import pytest
from numpy import polynomial
from numpy.testing import assert_allclose

from support import assert_survives
from wcsgraph import transforms as tf

SERIES = {
    tf.Chebyshev: polynomial.chebyshev.chebval2d,
    tf.Legendre: polynomial.legendre.legval2d,
    tf.Hermite: polynomial.hermite.hermval2d,
}
# (n, m) for j = 1, 2... in table 1 of Noll (1976). A negative m is a sine.
NOLL = [(0, 0), (1, 1), (1, -1), (2, 0), (2, -2), (2, 2), (3, -1), (3, 1), (3, -3), (3, 3), (4, 0)]
NOLL += [(4, 2), (4, -2), (4, 4), (4, -4), (5, 1), (5, -1), (5, 3), (5, -3), (5, 5), (5, -5)]
NOLL += [(6, 0), (6, -2), (6, 2), (6, -4), (6, 4), (6, -6), (6, 6), (7, -1), (7, 1)]


@pytest.mark.parametrize("kind", SERIES)
def test_series_agree_with_numpy_and_invert(engine, kind):
    rng = np.random.default_rng(0)
    terms = rng.normal(0, 1e-5, (2, 6, 4))
    terms[0, 1, 0] = terms[1, 0, 1] = 1
    series = kind(*terms, domains=[(1000, 3000), (50, 10)])
    s, t = rng.uniform(-1.1, 1.1, (2, 100))
    points, expected = (2000 + 1000 * s, 30 - 20 * t), [SERIES[kind](s, t, c) for c in terms]
    assert_allclose(series(*points), expected, atol=1e-14)
    assert_allclose(series.inverse(*expected), points, atol=1e-9, rtol=0)


def zernike(n, m, r, angle):
    up, down = (n + abs(m)) // 2, (n - abs(m)) // 2
    radial = sum(
        (-1) ** s
        * factorial(n - s)
        / (factorial(s) * factorial(up - s) * factorial(down - s))
        * r ** (n - 2 * s)
        for s in range(down + 1)
    )
    wave = np.cos(m * angle) if m >= 0 else np.sin(-m * angle)
    return sqrt((n + 1) * (2 if m else 1)) * radial * wave


def test_zernike_terms_are_nolls(engine):
    r, angle = np.random.default_rng(1).uniform(0, [1, 7], (50, 2)).T
    each = tf.Zernike(*np.eye(len(NOLL)), radius=3, centre=(1, 2))
    found = each(1 + 3 * r * np.cos(angle), 2 + 3 * r * np.sin(angle))
    assert_allclose(found, [zernike(n, m, r, angle) for n, m in NOLL], atol=1e-12)


def test_zernike_has_slopes_and_an_inverse_at_its_centre():
    tilts = tf.Zernike([0, 1, 0, 0.01], [0, 0, 1])
    assert_allclose(tilts.jacobian(0, 0), 2 * np.eye(2))
    assert_allclose(tilts.inverse(-0.01 * sqrt(3), 0), (0, 0), atol=1e-15)


def test_radial_distortion_is_brown_and_conradys(engine):
    (k1, k2), (p1, p2) = radial, tangential = (-0.1, 0.02), (0.003, -0.001)
    x, y = np.random.default_rng(2).uniform(-1, 1, (2, 200))
    r2 = x**2 + y**2
    moved = (
        x * (1 + k1 * r2 + k2 * r2**2) + 2 * p1 * x * y + p2 * (r2 + 2 * x**2),
        y * (1 + k1 * r2 + k2 * r2**2) + 2 * p2 * x * y + p1 * (r2 + 2 * y**2),
    )
    points, expected = (500 * np.array(pair) + [[510], [490]] for pair in ((x, y), moved))
    lens = tf.RadialDistortion(radial, tangential, centre=(510, 490), radius=500)
    assert_allclose(lens(*points), expected, atol=1e-10, rtol=0)
    assert_allclose(lens.inverse(*expected), points, atol=1e-9, rtol=0)


def test_the_inverse_of_a_barrel_stays_inside_its_fold():
    barrel = tf.RadialDistortion([-1 / 3])  # folds at r = 1, which it takes to 2/3
    assert_allclose(barrel.inverse(0.99 - 0.99**3 / 3, 0), (0.99, 0))
    assert np.isnan(barrel.inverse(np.linspace(0.67, 5, 50), 0)).all()


def test_survive_saving():
    series = tf.Stack(*(kind([1, 2, 3], domains=[(0, 9)]) for kind in SERIES))
    assert_survives(series & tf.Zernike([1, 2], centre=(1, 2)) & tf.RadialDistortion([], (1, 2)))


def test_a_vanishing_last_term_does_not_hide_the_fold():
    assert tf.RadialDistortion([-1 / 3, 1e-320]).inverse(0.5 - 0.5**3 / 3, 0)[0] == pytest.approx(
        0.5
    )
    assert tf.ZPN([0, 1, 1e-320])(0, -30)[1] == pytest.approx(60)
