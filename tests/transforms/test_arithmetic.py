import operator

import numpy as np
import pytest
from astropy.modeling import models
from numpy.testing import assert_allclose

import wcsgraph as wg
from support import assert_survives
from wcsgraph import transforms as tf

OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
}


@pytest.mark.parametrize("symbol", OPERATORS)
def test_agrees_with_astropy_and_inverts(engine, symbol):
    combined = tf.Arithmetic(symbol, tf.Scale(3), tf.Polynomial([2, 0.1]))
    oracle = OPERATORS[symbol](models.Scale(3), models.Polynomial1D(1, c0=2, c1=0.1))
    x = np.linspace(0.5, 4, 9)
    assert_allclose(combined(x), oracle(x), rtol=1e-14)
    assert_allclose(combined.inverse(oracle(x)), x, rtol=1e-12)


def test_one_output_goes_with_each_of_the_others():
    ratio = tf.Arithmetic("/", tf.Remap(0, 1, n_inputs=3), tf.Remap(2))
    assert ratio(2, 6, 4) == (0.5, 1.5)
    assert np.isnan(ratio(2, 6, 0)).all()
    assert ratio.dependence.tolist() == [[True, False, True], [False, True, True]]


@pytest.mark.parametrize("order", [1, -1])
def test_a_model_plus_residuals_far_from_the_origin_inverts_to_its_edges(order):
    rng = np.random.default_rng(0)
    model = tf.Shift(-5000, -5000) | tf.Rotation(30) | tf.Scale(0.1, 0.1)
    residuals = tf.LookupTable(*rng.normal(0, 0.05, (2, 6, 6)), origin=4000, step=400)
    both = tf.Arithmetic("+", *[model, residuals][::order])
    points = rng.uniform(4000, 6000, (2, 300))
    points[0, :100] = 4000.01
    assert_allclose(both.inverse(*both(*points)), points, atol=1e-8, rtol=0)
    assert np.isnan(both.inverse(500, 0)).all()


def test_an_undefined_side_is_never_hidden():
    undefined = tf.LookupTable([1, 2])
    assert np.isnan(tf.Arithmetic("**", tf.Constant(1), undefined)(5))
    assert np.isnan(tf.Arithmetic("*", tf.Constant(0), undefined)(5))


def test_constant():
    constant = tf.Constant(4, 5, n_inputs=2)
    assert np.array(constant([1, 2], 0)).tolist() == [[4, 4], [5, 5]]
    assert not constant.has_inverse
    assert_survives(tf.Arithmetic("**", tf.Identity(2), constant))


@pytest.mark.parametrize(
    "fields",
    [
        ("%", tf.Identity(), tf.Identity()),
        ("+", tf.Identity(), 2),
        ("+", tf.Identity(), tf.Identity(2)),
        ("+", tf.Constant(1, 2), tf.Constant(1, 2, 3)),
    ],
)
def test_bad_sides_are_refused(fields):
    with pytest.raises(wg.WcsError):
        tf.Arithmetic(*fields)
