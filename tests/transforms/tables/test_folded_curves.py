"""Where a tabulated curve folds back, every value that it takes has an inverse on the curve."""

import numpy as np
import pytest
from numpy.polynomial import chebyshev
from numpy.testing import assert_allclose, assert_array_equal
from scipy import interpolate

from wcsgraph import transforms as tf

WALK = np.cumsum(np.random.default_rng(0).normal(0.3, 1, 3000))


@pytest.mark.parametrize("outside", ["nan", "extrapolate"])
def test_a_noisy_table(engine, outside):
    nodes = np.arange(len(WALK))
    values = np.interp(np.linspace(0, nodes[-1], 2001), nodes, WALK)
    found = tf.LookupTable(WALK, outside=outside).inverse(values)
    assert_allclose(np.interp(found, nodes, WALK, left=np.nan, right=np.nan), values, atol=1e-9)


def test_a_wavy_spline():
    oracle = interpolate.make_interp_spline(np.arange(40), WALK[:40])
    values = oracle(np.linspace(0, 39, 300))
    found = tf.BSpline(oracle.c, knots=oracle.t).inverse(values)
    assert_allclose(oracle(found, extrapolate=False), values, atol=1e-9)


def test_tabulated_axes_give_the_first_solution():
    table = np.random.default_rng(1).normal(size=300).cumsum()
    values = np.linspace(table.min(), table.max(), 100)[1:-1]
    crossed = (table[:-1] - values[:, None]) * (table[1:] - values[:, None]) < 0
    assert_array_equal(np.floor(tf.TabularAxes([table]).inverse(values)), 1 + crossed.argmax(1))


def test_the_rows_of_an_echelle_that_fold_and_those_that_do_not(engine):
    rows = [[5000, 3, 1, -2, 0, 4], [6000, 50, 1, 0, 0, 0], [np.nan] * 6]
    orders = tf.SpectralOrders([[0, 200]] * 3, np.array(rows)[:, None])
    t = np.linspace(-1, 1, 201)
    for row in (0, 1):
        values = chebyshev.chebval(t, rows[row])
        x, _ = orders.inverse(values, row)
        assert (abs(x - 100) <= 100 + 1e-6).all()
        assert_allclose(chebyshev.chebval(x / 100 - 1, rows[row]), values, rtol=1e-12)
    assert_allclose(orders.inverse(chebyshev.chebval(1.5, rows[1]), 1), (250, 1))
    assert np.isnan(orders.inverse(5000, 2)[0])
