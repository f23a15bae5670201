"""The derivatives of code that can't be traced are right whatever the units."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support import header
from wcsgraph import from_fits
from wcsgraph import transforms as tf

NEAR_ZERO = [0, 1e-300, 1e-15, 1e-12, -1e-9, 1e-6, 1e-3]


@pytest.mark.parametrize("unit", [1e-12, 1e-10, 1e-7, 1e-3, 1, 1e9])
@pytest.mark.parametrize(
    ("function", "slope"),
    [
        (lambda x: 1 / x, lambda x: -1 / x**2),
        (np.log, lambda x: 1 / x),
        (lambda x: x + 0.01 * np.sin(50 * x), lambda x: 1 + 0.5 * np.cos(50 * x)),
        (lambda x: np.maximum(x, 5), lambda x: 1.0 * (x > 5)),
    ],
)
def test_inputs_of_any_size(function, slope, unit):
    x = np.random.default_rng(0).uniform(1, 9, 200)
    step = tf.Wrapped(lambda x: function(x / unit))
    assert_allclose(step.jacobian(x * unit)[:, 0, 0] * unit, slope(x), rtol=3e-6)


@pytest.mark.parametrize("unit", [1e-10, 1e-7, 1, 1e3])
def test_at_and_near_zero(unit):
    x = np.array(NEAR_ZERO)
    step = tf.Wrapped(lambda x: np.sin((x / unit + 10) - 10))
    assert_allclose(step.jacobian(x * unit)[:, 0, 0] * unit, np.cos(x), rtol=1e-5)


def test_a_large_output_that_changes_slowly():
    native = from_fits(header()).transform("detector", "world")
    x = np.array([*NEAR_ZERO, 1, 30, 4000])
    exact = native.jacobian(x, x)
    assert_allclose(tf.Wrapped(native, 2).jacobian(x, x), exact, atol=1e-5 * np.abs(exact).max())


def test_the_edge_of_a_domain_and_a_stationary_point():
    step = tf.Wrapped(lambda x: np.where(x <= 2, x**3, np.nan))
    assert_allclose(step.jacobian([2, 0, 2.5])[:, 0, 0], [12, 0, np.nan], rtol=1e-5, atol=1e-20)
