"""A solved inverse starts in the middle of the region that its parts were made for."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.polynomial import chebyshev

from properties.random_transforms import grid, made, run, seeds
from wcsgraph import transforms as tf

pytestmark = pytest.mark.usefixtures("numpy_engine")

few = settings(max_examples=settings().max_examples // 4)
centres = st.integers(-50, 50).map(lambda k: 100.0 * k)
SPREAD = np.random.default_rng(0).uniform(-1, 1, (2, 20))


def side_by_side(one, other):
    """How gwcs files spell a distortion."""
    return tf.Remap(0, 1, 0, 1) | (one & other)


@few
@given(centres, centres)
def test_series_that_fold_beyond_their_domains_are_inverted_within_them(x0, y0):
    terms = np.zeros((6, 2))
    terms[1, 0], terms[5, 0], terms[0, 1] = 1, -0.01, 0.01
    domains = [(x0 - 50, x0 + 50), (y0 - 50, y0 + 50)]
    pair = side_by_side(*(tf.Chebyshev(t, domains=domains) for t in (terms, terms.T)))
    outputs = [chebyshev.chebval2d(*SPREAD, t) for t in (terms, terms.T)]
    np.testing.assert_allclose(run(pair.inverse, outputs), [[x0], [y0]] + 50 * SPREAD, atol=1e-8)


@few
@given(centres, seeds)
def test_tables_far_from_the_origin_are_inverted(origin, seed):
    tables = [tf.LookupTable(t, origin=origin) for t in grid(np.random.default_rng(seed), 2)]
    pair, points = side_by_side(*tables), origin + 2 + 1.9 * SPREAD
    np.testing.assert_allclose(run(pair.inverse, run(pair, points)), points, atol=1e-8)


@pytest.mark.parametrize("offset", [0.01, 3, -40])
def test_a_correction_that_moves_points_out_of_its_domain_is_inverted_within_it(offset):
    correction = tf.Correction(tf.Shift(-10) | tf.Polynomial([offset, 0, 0, -0.1]))
    x = SPREAD[0]
    np.testing.assert_allclose(correction.inverse(10 + x + offset - 0.1 * x**3), 10 + x)


def test_a_wild_first_guess_gives_no_false_root():
    transform = made("WithStoredInverse", 4).transform
    targets = 10 ** np.random.default_rng(0).uniform(3, 9, (2, 3000))
    again = run(transform, run(transform.inverse, targets))
    assert not (abs(again / targets - 1) > 1e-3).any()
