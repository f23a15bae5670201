"""The dispersion of slitless spectra, against stdatamodels."""

import numpy as np
import pytest
from astropy.modeling.models import Polynomial1D, Polynomial2D
from stdatamodels.jwst.transforms import models as jwst

import wcsgraph as wg
from support import assert_survives
from wcsgraph import transforms as tf

ORDERS = [1, -1]
X0, Y0 = 480.25, 1205.5
OFFSETS = np.linspace(-330, 110, 12)  # past both ends of the first order's trace


def of_t(*terms):
    return Polynomial1D(len(terms) - 1, **{f"c{k}": term for k, term in enumerate(terms)})


def of_source(*terms):
    return [Polynomial2D(2, c0_0=c, c1_0=2e-5 * c, c0_1=-1e-5 * c, c1_1=1e-9 * c) for c in terms]


# So curved that a spline through ten points differs from the exact trace.
ALONG = [of_source(63, -328, 40), of_source(-200, 500, -30, 20)]
ACROSS = [of_source(-1.5, 1.2, 0.3), of_source(4, -2)]
WAVELENGTHS = [of_t(0.75, 1.55), of_t(0.8, 1.4, 0.1)]
PARAMETERS = [of_t(-0.48, 0.65), of_t(-0.5, 0.7, -0.02)]
VARYING = [of_source(2.4, 2.6, 0.1), of_source(2.3, 2.5)]

FORWARD = {
    "NIRISS rows": jwst.NIRISSForwardRowGrismDispersion(ORDERS, WAVELENGTHS, ALONG, ACROSS, 0.3),
    "NIRISS columns": jwst.NIRISSForwardColumnGrismDispersion(
        ORDERS, WAVELENGTHS, ACROSS, ALONG, 0.0
    ),
    "MIRI": jwst.MIRIWFSSForwardDispersion(ORDERS[:1], WAVELENGTHS[:1], ACROSS[:1], ALONG[:1]),
    "NIRCam rows": jwst.NIRCAMForwardRowGrismDispersion(ORDERS, VARYING, ALONG, ACROSS),
    "NIRCam columns": jwst.NIRCAMForwardColumnGrismDispersion(
        ORDERS, WAVELENGTHS, [of_t(1, 2), of_t(0, 0)], [of_t(63, -328, 9), of_t(-200, 500)]
    ),
    "NIRCam in lists of one": jwst.NIRCAMForwardRowGrismDispersion(
        [1], [[of_t(1, 1.4)]], [[of_t(3028, -4827)]], [[of_t(30, 35, -46, 35)]]
    ),
}
BACKWARD = {
    "NIRISS": jwst.NIRISSBackwardGrismDispersion(ORDERS, PARAMETERS, ALONG, ACROSS, 0.3),
    "MIRI": jwst.MIRIWFSSBackwardDispersion(ORDERS, PARAMETERS, ACROSS, ALONG),
    "NIRCam": jwst.NIRCAMBackwardGrismDispersion(ORDERS, VARYING, ACROSS, ALONG),
}


def full(*values):
    return [np.array(value, float) for value in np.broadcast_arrays(*values)]


@pytest.mark.parametrize("name", FORWARD)
def test_forward_models_agree_and_invert(name, read):
    model = FORWARD[name]
    transform, axis = read(model), int(model.dispaxis == "column")
    for order in model.orders:
        inputs = full(X0 + OFFSETS, Y0 + OFFSETS, X0, Y0, order)
        outputs = transform(*inputs)
        np.testing.assert_allclose(outputs, model(*inputs), rtol=1e-9)
        np.testing.assert_allclose(transform.inverse(*outputs)[axis], inputs[axis], atol=1e-8)
    assert np.isnan(transform(X0, Y0, X0, Y0, 3)).all()
    assert_survives(transform)


@pytest.mark.parametrize("name", BACKWARD)
def test_backward_models_agree(name, read):
    model = BACKWARD[name]
    transform = read(model)
    for order in ORDERS:
        for wavelength in (1.0, 2.0, 3.0, 4.5, 6.0):
            wanted = np.squeeze(model(X0, Y0, wavelength, order))
            np.testing.assert_allclose(transform(X0, Y0, wavelength, order), wanted, rtol=1e-9)
    assert_survives(transform)


def test_the_exact_inverse_is_on_the_trace_of_the_stored_one(read):
    model = jwst.NIRCAMForwardRowGrismDispersion(ORDERS, VARYING, ALONG, ACROSS)
    model.inverse = jwst.NIRCAMBackwardGrismDispersion(ORDERS, VARYING, ALONG, ACROSS)
    wanted = np.squeeze(model.inverse(X0, Y0, 3.0, 1))
    np.testing.assert_allclose(read(model).inverse(X0, Y0, 3.0, 1), wanted, rtol=1e-9)


def test_each_point_has_its_own_source_and_order(read, engine):
    model = FORWARD["NIRISS rows"]
    points = np.array([[400, 1200, X0, Y0, 1], [90, 50, 20, 55, -1]])
    wanted = [np.squeeze(model(*full(*point[:, None]))) for point in points]
    np.testing.assert_allclose(np.transpose(read(model)(*points.T)), wanted, rtol=1e-9)


def test_early_nircam_files_hold_the_curves_that_give_t(read):
    old = "dispersion-[0-9.]+", "dispersion-0.7.0"
    to_t = [of_t(0.25, 1 / 2000)]
    forward = jwst.NIRCAMForwardRowGrismDispersion([1], [of_t(2.4, 2.6)], to_t, [of_t(0, 0)])
    backward = jwst.NIRCAMBackwardGrismDispersion(
        [1], [of_t(-2.4 / 2.6, 1 / 2.6)], [of_t(-500, 2000)], [of_t(0, 0)]
    )
    with pytest.warns(wg.WcsWarning, match="early JWST"):
        assert read(forward, old)(600, 7, 100, 7, 1) == pytest.approx((100, 7, 3.7, 1))
    with pytest.warns(wg.WcsWarning, match="early JWST"):
        assert read(backward, old)(100, 7, 3.7, 1) == pytest.approx((600, 7, 100, 7, 1))


@pytest.mark.parametrize("samples", [None, 10])
def test_a_trace_that_turns_back_gives_nan(samples):
    offsets = tf.Polynomial({(1, 0, 0): 140, (2, 0, 0): -100}, {(0, 0, 0): 0})
    trace = tf.SlitlessTrace(offsets, tf.Remap(0, n_inputs=3), samples=samples)
    assert np.isnan(trace(45, 0, 0, 0)[2])


@pytest.mark.parametrize(
    ("edit", "message"),
    [(("ForwardRow", "Sideways"), "model_type"), ((r"\[1, -1\]", "[1, -1, 2]"), "three curves")],
)
def test_damaged_models_are_refused(edit, message, read):
    with pytest.raises(wg.WcsError, match=message):
        read(FORWARD["NIRCam rows"], edit)


@pytest.mark.parametrize("fields", [{"axis": 2}, {"samples": 3}, {"offsets": tf.Identity(3)}])
def test_a_trace_checks_its_fields(fields):
    usual = {"offsets": tf.Remap(0, 0, n_inputs=3), "wavelength": tf.Remap(0, n_inputs=3)}
    with pytest.raises(wg.WcsError, match=next(iter(fields))):
        tf.SlitlessTrace(**usual | fields)
