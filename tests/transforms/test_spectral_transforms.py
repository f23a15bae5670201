import numpy as np
import pytest

from support import assert_survives
from wcsgraph import transforms as tf
from wcsgraph.engine.function import ancestors

HI = 1420.405752e6


def test_a_radio_velocity_is_the_fractional_fall_in_frequency(engine):
    step = tf.SpectralConversion("frequency", "radio_velocity", rest_frequency=HI)
    assert step(HI) == 0
    assert step(0.999 * HI) == pytest.approx(299792.458, rel=1e-12)
    assert step.jacobian(HI).item() == pytest.approx(-299792458 / HI, rel=1e-12)
    assert np.isnan([step(0.0), step(-1.0), step.inverse(3e8)]).all()
    assert_survives(step)


def test_a_grating_follows_the_grating_equation(engine):
    axis = tf.GrismAxis("wavelength", 5e-7, groove_density=6e5, order=2, incidence=10)
    wavelengths = np.linspace(3e-7, 8e-7, 7)
    angles = np.arcsin(1.2e6 * np.append(wavelengths, 5e-7) - np.sin(np.radians(10)))
    offsets = np.tan(angles[:-1] - angles[-1]) * np.cos(angles[-1]) / 1.2e6
    np.testing.assert_allclose(axis(offsets), wavelengths, rtol=1e-13)
    np.testing.assert_allclose(axis.inverse(wavelengths), offsets, rtol=1e-12)
    assert np.isnan([axis.inverse(1e-6), axis(1.0)]).all()  # past a grazing exit


def test_many_orders_make_no_longer_a_formula_than_a_few():
    def size(n_rows):
        terms = np.tile([[5000.0, 10, 1], [5020, 10, 1]], (n_rows, 1, 1))
        orders = tf.SpectralOrders(np.tile([0.0, 50, 100], (n_rows, 1)), terms)
        return len(list(ancestors(orders._values.function.outputs, lambda node: node.args)))

    assert size(300) == size(3)
