import numpy as np
import pytest
from numpy.testing import assert_allclose

from wcsgraph import transforms as tf
from wcsgraph.engine.evaluator import Evaluator

SIP = tf.SIP({(2, 0): 1e-4}, {(0, 2): 1e-4})


def operations(transform):
    return [instruction.op for instruction in transform._values._structure.program.instructions]


def test_affine_neighbours_merge_behind_the_shift_to_the_origin():
    chain = tf.Shift(1, 2) | tf.Shift(1, 1) | tf.Rotation(90) | tf.Scale(2) & tf.Scale(3)
    assert (chain | tf.Shift(5, 6)).simplified() == tf.Shift(2, 3) | tf.Affine(
        [[0, -2], [3, 0]], [5, 6]
    )


def test_the_reference_pixel_gives_the_reference_value_exactly(engine):
    axis = tf.Shift(-1023.3) | tf.Scale(0.1) | tf.Shift(1 / 3)
    assert axis(1023.3) == 1 / 3


def test_a_step_cancels_with_its_inverse():
    route = SIP | tf.Rotation(3) | tf.TAN()
    assert (route | route.inverse).simplified() == tf.Identity(2)


def test_cancelling_never_makes_an_undefined_point_defined():
    assert np.isnan((tf.TAN().inverse | tf.TAN())(0, -10)).all()
    assert np.isnan((SIP.inverse | SIP)(-1e4, -1e4)).all()


def test_the_sphere_is_crossed_without_trigonometry():
    one, other = (tf.TAN() | tf.SkyRotation(lon, 40) for lon in (30, 31))
    trigonometry = {"sin", "cos", "sind", "cosd", "arcsin", "arccos", "arctan2"}
    assert [op for op in operations(one) if op in trigonometry] == ["arctan2", "arctan2"]
    assert trigonometry.isdisjoint(operations(one | other.inverse))
    assert trigonometry.isdisjoint(operations(one & tf.Scale(2) | other.inverse & tf.Scale(3)))


def random_step(rng):
    a, b = rng.uniform(0.5, 2, 2)
    steps = [tf.Shift(a, -b), tf.Scale(a, b), tf.Rotation(50 * a), tf.Remap(1, 0), SIP]
    steps += [tf.Shift(a) & (tf.Scale(b) | tf.Shift(a)), tf.Identity() & tf.Polynomial([a, b])]
    step = steps[rng.integers(len(steps))]
    return [step, step.inverse, step | step.inverse][rng.integers(3)]


@pytest.mark.parametrize("seed", range(40))
def test_simplifying_changes_no_value(seed):
    rng = np.random.default_rng(seed)
    chain = tf.Chain(*(random_step(rng) for _ in range(6)))
    points = rng.uniform(-5, 5, (2, 20))
    assert_allclose(chain(*points), Evaluator.of(chain.apply, 2)(*points), atol=1e-10)
