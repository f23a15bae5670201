import numpy as np
import pytest

from support import assert_survives
from wcsgraph import transforms as tf

CROSS = tf.Correction(tf.Polynomial({(1, 1): 0.01}), axes=(1,))
EXAMPLES = [
    (CROSS, (3, 4.12)),
    (tf.Correction(tf.Polynomial({(0, 1): 0.1}, {(0, 1): 2}), replaced=(1,)), (3.4, 8)),
    (tf.Summed(CROSS, tf.Identity(2), tf.Scale(2, 1.5)), (6, 6.12)),
    (tf.TPV({1: 1, 3: 0.1}, {0: 1, 1: 1, 8: 0.001, 11: 0.002}), (3.5, 5.298)),
    (tf.TPV([0, 0, 1], [0, 0, -1]), (4, -3)),
]


@pytest.mark.parametrize(("transform", "expected"), EXAMPLES)
def test_values_and_inverses(transform, expected, engine):
    assert transform(3, 4) == pytest.approx(expected, rel=1e-14)
    assert transform.inverse(*expected) == pytest.approx((3, 4), rel=1e-12)
    assert_survives(transform)


def test_radial_terms_have_a_slope_at_the_centre(engine):
    tpv = tf.TPV({1: 1, 3: 0.1, 11: 0.2}, {1: 2, 23: 0.3})
    np.testing.assert_array_equal(tpv.jacobian(0, 0), [[1, 0], [0, 2]])
    assert tpv.inverse(0, 0) == (0, 0)


def test_power_sum(engine):
    total = tf.PowerSum([2, 3, 5], [[0, 0], [-1, 2], [0, 0.5]])
    np.testing.assert_allclose(total([2, 0, 2], [4, 4, -4]), [36, 12, np.nan])
    assert list(total.parameters) == ["coefficients"]
    assert_survives(total)
