"""A user's own distortion gets everything from its one formula."""

import pickle

import mpmath
import numpy as np
import pytest

import wcsgraph as wg
from wcsgraph import frames
from wcsgraph import transforms as tf


class Radial(tf.Transform):
    k1: float
    k2: float = 0.0

    def formula(self, x, y):
        r2 = x**2 + y**2
        stretch = 1 + self.k1 * r2 + self.k2 * r2**2
        return x * stretch, y * stretch


def reference(x, y):
    r2 = (x - 1024) ** 2 + (y - 1024) ** 2
    return [(v - 1024) * (1 + 3e-8 * r2 - 2e-15 * r2**2) * 0.5 for v in (x, y)]


CAMERA = tf.Shift(-1024, -1024) | Radial(3e-8, -2e-15) | tf.Scale(0.5, 0.5)
X, Y = np.random.default_rng(0).uniform(0, 2048, (2, 1000))


def test_it_composes_and_compiles(engine):
    np.testing.assert_allclose(CAMERA(X, Y), reference(X, Y), rtol=1e-14)


def test_it_inverts(engine):
    np.testing.assert_allclose(CAMERA.inverse(*reference(X, Y)), (X, Y), atol=1e-9)


def test_it_differentiates(engine):
    with mpmath.workdps(40):
        expected = mpmath.jacobian(reference, [mpmath.mpf(100), mpmath.mpf(1900)])
    np.testing.assert_allclose(CAMERA.jacobian(100, 1900), np.array(expected.tolist(), float))
    both = CAMERA.inverse.jacobian(*CAMERA(X, Y)) @ CAMERA.jacobian(X, Y)
    np.testing.assert_allclose(both, np.broadcast_to(np.eye(2), both.shape), atol=1e-12)


def test_it_is_a_step_and_a_value():
    plane = frames.GenericFrame("plane", ("mm", "mm"))
    wcs = wg.FrameGraph([(frames.PixelFrame("detector"), CAMERA, plane)]).wcs()
    assert wcs.world_to_pixel_values(*reference(3.0, 4.0)) == pytest.approx((3, 4))
    assert pickle.loads(pickle.dumps(wcs)) == wcs
    assert repr(Radial(3e-8)) == "Radial(k1=3e-08)"
    assert Radial(1).parameters == {"k1": 1.0, "k2": 0.0}


def test_numpy_functions_and_array_parameters_work(engine):
    class Ripple(tf.Transform):
        centre: np.ndarray

        def formula(self, x, y):
            r = np.hypot(x - self.centre[0], y - self.centre[1])
            return x + np.where(r > 1, np.sin(r / 10), 0), y

    x, _ = Ripple([3, 0])([3.5, 6], [0, 4])
    np.testing.assert_allclose(x, [3.5, 6 + np.sin(0.5)])


def test_a_new_formula_never_inherits_the_inverse_of_an_old_one():
    class Double(tf.Transform):
        def formula(self, x):
            return 2 * x

        def inverse_formula(self, y):
            return y / 2

    class Triple(Double):
        def formula(self, x):
            return 3 * x

    assert Triple().inverse(6) == pytest.approx(2)
    with pytest.raises(TypeError, match="can't change the formula of Shift"):
        type("Bent", (tf.Shift,), {"formula": lambda self, x: x**3})


def test_python_branches_and_wrong_counts_are_explained():
    class Branching(tf.Transform):
        def formula(self, x):
            return x if x > 0 else -x

    class Miscounted(tf.Transform):
        def formula(self, x):
            return x, x

    with pytest.raises(wg.WcsError, match="ops.where"):
        Branching()(1)
    with pytest.raises(wg.WcsError, match="gives 2 outputs, but its n_outputs is 1"):
        Miscounted()(1)
