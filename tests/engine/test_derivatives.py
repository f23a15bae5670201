"""First and second derivatives against mpmath's."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from wcsgraph.engine import ops
from wcsgraph.engine.derivatives import jacobian
from wcsgraph.engine.evaluator import Evaluator
from wcsgraph.engine.function import External

pytestmark = pytest.mark.usefixtures("engine")
POINTS = [(0.3, 0.7), (-0.6, 1.2), (0.0, 0.5)]
ORDERS = [(1, 0), (0, 1), (2, 0), (1, 1), (1, 1), (0, 2)]


def nested_roots(x, y):
    return ops.iterate(lambda n, z: ([n + 1, ops.sqrt(z * y + 2)], n >= 1), [0, x], 9)[1]


def kepler(x, y):
    return ops.solve(lambda e: [e - 0.5 * y * ops.sin(e)], [x], [x])[0]


def polar_angle(x, y):
    return ops.solve(lambda r, t: (r * ops.sin(t), r * ops.cos(t)), [x, y], [1, 0])[1]


def on_a_path(x, y):
    return ops.solve(lambda t: (t**3 + t, ops.exp(t)), [(x * y) ** 3 + x * y, np.exp(x * y)], [0])[
        0
    ]


CASES = {
    "arithmetic": (lambda x, y: -(x - y) * x / (y + x + 2),) * 2,
    "absolute": (lambda x, y: abs(x - 0.1) * y,) * 2,
    "modulo": (lambda x, y: (x * y + 5.5) % 2,) * 2,
    "copysign": (lambda x, y: ops.copysign(x - y, x - 1), lambda x, y: -abs(x - y)),
    "sqrt": (lambda x, y: ops.sqrt(x * x + y), lambda x, y: mp.sqrt(x * x + y)),
    "sin": (lambda x, y: ops.sin(x * y), lambda x, y: mp.sin(x * y)),
    "cos": (lambda x, y: ops.cos(x * y), lambda x, y: mp.cos(x * y)),
    "tan": (lambda x, y: ops.tan(x * y), lambda x, y: mp.tan(x * y)),
    "sind": (lambda x, y: ops.sind(180 * x * y), lambda x, y: mp.sinpi(x * y)),
    "cosd": (lambda x, y: ops.cosd(180 * x * y), lambda x, y: mp.cospi(x * y)),
    "arcsin": (lambda x, y: ops.arcsin(x * y), lambda x, y: mp.asin(x * y)),
    "arccos": (lambda x, y: ops.arccos(x * y), lambda x, y: mp.acos(x * y)),
    "arctan2": (ops.arctan2, mp.atan2),
    "exp": (lambda x, y: ops.exp(x * y), lambda x, y: mp.exp(x * y)),
    "log": (lambda x, y: ops.log10(x + y), lambda x, y: mp.log10(x + y)),
    "power": (lambda x, y: y**x + y**1.7 + 2.5**x + y**-3,) * 2,
    "where": (
        lambda x, y: ops.where(x > -0.1, x * y, ops.log(-x)),
        lambda x, y: x * y if x > -0.1 else mp.log(-x),
    ),
    "guard": (lambda x, y: ops.guard(y > 0, x * x * y), lambda x, y: x * x * y),
    "take": (lambda x, y: ops.take([3, 5], y) * x * y, lambda x, y: (5 if y > 1 else 3) * x * y),
    "iterate": (nested_roots, lambda x, y: mp.sqrt(mp.sqrt(x * y + 2) * y + 2)),
    "solve": (kepler, lambda x, y: mp.findroot(lambda e: e - y * mp.sin(e) / 2 - x, x)),
    "solve two": (polar_angle, mp.atan2),
    "solve a path": (on_a_path, lambda x, y: x * y),
}


def derivatives(formula):
    def first(x, y):
        return jacobian(lambda *point: [formula(*point)], [x, y])[1][0]

    def both(x, y):
        slopes, (upper, lower) = jacobian(first, [x, y])
        return [*slopes, *upper, *lower]

    return np.array(Evaluator.of(both, 2)(*np.transpose(POINTS)))


def exact(function):
    with mp.workdps(30):
        return np.array([[mp.diff(function, p, order) for p in POINTS] for order in ORDERS], float)


@pytest.mark.parametrize("name", CASES)
def test_rules(name):
    formula, function = CASES[name]
    assert_allclose(derivatives(formula), exact(function), rtol=1e-12, atol=1e-13)


def test_external_code_with_and_without_its_own_derivatives():
    calls = []

    def slopes(x, y):
        calls.append(x)
        return np.exp(x) * y, np.exp(x)

    expected = exact(lambda x, y: mp.exp(x) * y)
    told = External(lambda x, y: [np.exp(x) * y], 1, slopes)
    assert_allclose(derivatives(lambda x, y: told(x, y)[0]), expected, atol=1e-7)
    untold = External(told.function, 1)
    assert_allclose(derivatives(lambda x, y: untold(x, y)[0])[:2], expected[:2], atol=1e-7)
    calls.clear()
    Evaluator.of(lambda *point: jacobian(told, point)[1][0], 2)(1.0, 2.0)
    assert len(calls) == 1


def test_slopes_at_the_tip_of_a_cone_and_of_a_power():
    def slopes(x, y):
        cone, power = jacobian(lambda x, y: [x * ops.hypot(x, y) + x, x ** (y + 2)], [x, y])[1]
        return cone + power

    assert_array_equal(Evaluator.of(slopes, 2)(0.0, 0.0), [1, 0, 0, 0])
