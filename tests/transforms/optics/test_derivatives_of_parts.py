import numpy as np
import pytest
from numpy.testing import assert_allclose

from wcsgraph import transforms as tf
from wcsgraph.engine.derivatives import jacobian
from wcsgraph.engine.evaluator import Evaluator
from wcsgraph.transforms import parts

GLASS = tf.Sellmeier([1.04, 0.23], [0.006, 0.02])
# A transform, a point, and one of its array parameters.
CASES = [
    (tf.LookupTable([1, 2, 4, 8], method="cubic"), [1.3], "values"),
    (tf.BSpline([1, 2, 4, 8], knots=[0] * 4 + [2] * 4), [1.3], "coefficients"),
    (tf.Legendre([1, 2, 0.1], domains=[(0, 9)]), [3], "coefficients"),
    (tf.Zernike([0, 1, 0, 0.01], [0, 0, 1]), [0.3, 0.1], "coefficients"),
    (tf.RadialDistortion([0.01, 0.02], [0.001, 0.002]), [0.3, 0.1], "radial"),
    (tf.RotationSequence([10, 0], "zy"), [1, 2, 3], "angles"),
    (tf.VelocityAberration([10, 0, 30]), [10, 20], "velocity"),
    (tf.Snell(GLASS) | tf.Grating(0.3), [1, 0.1, 0.1], "0.medium.b"),
    (tf.Scale(2) + tf.LookupTable([0.1, 0.2, 0]), [1.2], "right.values"),
]


def differences(function, point, step=1e-6):
    steps = step * np.eye(len(point))
    changes = [np.subtract(function(*point + h), function(*point - h)) for h in steps]
    return np.reshape(changes, (len(point), -1)).T / (2 * step)


@pytest.mark.parametrize(("part", "point", "name"), CASES, ids=[c[0].summary() for c in CASES])
def test_slopes_by_inputs_and_by_parameters_match_differences(part, point, name):
    point, start = np.array(point, float), np.array(part.parameters[name])
    assert_allclose(part.jacobian(*point), differences(part, point), atol=1e-7)

    def changed(values, checked):
        new = np.array(values, float if checked else object).reshape(start.shape)
        return parts.with_parameters(part, {name: new}, checked=checked)

    def slopes(*values):
        _, rows = jacobian(lambda *free: changed(free, False).apply(*point), values)
        return [slope for row in rows for slope in row]

    expected = differences(lambda *values: changed(values, True)(*point), start.ravel())
    assert_allclose(Evaluator.of(slopes, start.size)(*start.ravel()), expected.ravel(), atol=1e-7)
