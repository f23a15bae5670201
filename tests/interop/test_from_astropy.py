"""Each model is read live and from a file, and held against astropy.modeling."""

import astropy.units as u
import numpy as np
import pytest
from astropy.modeling import fix_inputs, projections
from astropy.modeling import models as m
from gwcs import geometry, selector, spectroscopy
from gwcs.fitswcs import FITSImagingWCSTransform

import asdf
from support import assert_survives, saved_and_loaded
from wcsgraph import WcsError, WcsWarning, from_astropy, load_transform, with_stored_inverses
from wcsgraph import transforms as tf
from wcsgraph.transforms.parts import walk

rng = np.random.default_rng(5)
NODES = np.array([0.0, 0.2, 0.5, 0.7])
GLASS = [0.58, 0.46, 3.9], [0.0025, 0.010, 1200.0]


def filled(model):
    model.parameters = rng.normal(size=len(model.parameters))
    return model


def spline():
    knots = [0, 0, 0, 0, 0.4, 0.8, 0.8, 0.8, 0.8]
    return m.Spline1D(np.array(knots), np.array([1, 3, 2, 5, 4, 0, 0, 0, 0.0]), 3)


PLAIN = {
    "shift and scale": m.Shift(2) & m.Scale(-3) | m.Multiply(2) & m.Linear1D(2, 1),
    "affine": m.AffineTransformation2D([[1, 2], [3, 5]], [1, 2]) | m.Rotation2D(31),
    "axes": m.Mapping((2, 0, 0), n_inputs=4) | m.Identity(2) & m.Const1D(3),
    "planar": m.Planar2D(1, 2, 3) - m.Const2D(4),
    "arithmetic": (m.Shift(1) + m.Scale(2)) * m.Shift(3) / m.Shift(4) ** m.Scale(2),
    "fix by name": fix_inputs(m.Planar2D(1, 2, 3), {"x": 3}),
    "fix by number": fix_inputs(m.Planar2D(1, 2, 3) & m.Shift(1), {1: 3}),
    "redshift": m.RedshiftScaleFactor(0.5),
    "polynomial": filled(m.Polynomial1D(4, domain=(2, 5), window=(0, 3))),
    "surface": filled(m.Polynomial2D(3, x_domain=(0, 2), y_window=(1, 4))),
    "chebyshev": filled(m.Chebyshev2D(2, 3, x_domain=(0, 2), y_domain=(-1, 4))),
    "legendre": filled(m.Legendre1D(3, domain=(0, 2), window=(0, 1))),
    "hermite": filled(m.Hermite2D(3, 1)),
    "table": m.Tabular1D(NODES, NODES**2, bounds_error=False),
    "extrapolating": m.Tabular1D(NODES, NODES**2, bounds_error=False, fill_value=None),
    "filling": m.Tabular1D(NODES, NODES**2, "nearest", bounds_error=False, fill_value=7),
    "table 2-D": m.Tabular2D((NODES, NODES[:3]), rng.random((4, 3)), bounds_error=False),
    "spline": spline(),
    "to the sky": m.RotateNative2Celestial(10, -20, 130),
    "from the sky": m.RotateCelestial2Native(10, -20, 130),
    "euler": m.EulerAngleRotation(10, 20, 200, "zyx"),
    "sequence": m.RotationSequence3D([10, 20, 30, 40], "zyxy"),
    "on the sphere": m.SphericalRotationSequence([100, 20], "zx"),
    "spherical": geometry.SphericalToCartesian() & m.Shift(1) | m.Mapping((3, 1, 2))
    | geometry.CartesianToSpherical(180),
    "cosines": geometry.ToDirectionCosines() | geometry.FromDirectionCosines(),
    "wavelength": spectroscopy.WavelengthFromGratingEquation(200, -1),
    "grating": m.Identity(2) & m.Scale(0.1) | spectroscopy.AnglesFromGratingEquation3D(0.1, 2),
    "snell": m.Shift(2) & m.Scale(0.3) & m.Identity(2) | spectroscopy.Snell3D(),
    "glass": m.Shift(1) | spectroscopy.SellmeierGlass(*GLASS),
    "cold glass": m.Shift(1)
    | spectroscopy.SellmeierZemax(65, 35, 0, 1, *GLASS, [-2e-5, 1e-9, 0], [1e-7, 0, 0.1]),
    "fits": FITSImagingWCSTransform(m.Pix2Sky_TAN(), [3, 4], [5, 6], [1, 2], [[1, 2], [0, 1]]),
    "functions": m.math.Arctan2Ufunc() | m.math.CbrtUfunc() | m.math.Log10Ufunc(),
    "remainder": m.Scale(-9) & m.Identity(1) | m.math.FmodUfunc() * m.math.RemainderUfunc(),
    "profiles": m.Sine1D(2, 3, 0.1) + m.Gaussian1D(1, 0.2, 3) + m.Lorentz1D(1, 2, 3)
    + m.PowerLaw1D(1, 2, 3) + m.Exponential1D(2, 3) + m.Logarithmic1D(2, 3),
    "blob": m.Gaussian2D(2, 0.1, 0.2, 1, 3, 0.4),
}  # fmt: skip


def both_ways(model, folder):
    asdf.AsdfFile({"model": model}).write_to(folder / "model.asdf")
    return from_astropy(model), load_transform(folder / "model.asdf")


@pytest.mark.parametrize("name", PLAIN)
def test_known_models_become_native(name, tmp_path):
    model = PLAIN[name]
    points = np.random.default_rng(1).uniform(0.05, 0.9, (model.n_inputs, 40))
    live, loaded = both_ways(model, tmp_path)
    assert live == loaded
    assert not any(isinstance(part, tf.Wrapped) for part in walk(live))
    np.testing.assert_allclose(live(*points), model(*points), rtol=1e-10, atol=1e-13)


PARAMETERS = {"mu": 2, "gamma": 10, "phi0": 20, "theta0": 70, "xi": 0.1, "eta": 0.2, "lam": 0.8}
PARAMETERS |= {"theta_b": 50, "sigma": 45, "delta": 10, "theta1": 30, "H": 6, "X": 3}


@pytest.mark.parametrize("code", projections.projcodes)
def test_projections(code):
    kind = getattr(projections, f"Pix2Sky_{code}")
    model = kind(**{name: PARAMETERS[name] for name in kind.param_names})
    x, y = np.array([3.0, -11.0]), np.array([7.0, -2.0])
    tolerance = 0.02 if code == "CSC" else 1e-9  # its two published polynomials disagree
    np.testing.assert_allclose(from_astropy(model)(x, y), model(x, y), atol=tolerance)
    np.testing.assert_allclose(from_astropy(model.inverse)(*model(x, y)), (x, y), atol=tolerance)


def with_equivalency(model, equivalency):
    model.input_units_equivalencies = {"x": equivalency}
    return model


RATIO = m.Shift(1 * u.m) / m.Shift(1 * u.cm)
WITH_UNITS = {
    "shift": (m.Shift(2 * u.nm), u.um),
    "scale": (m.Scale(2 * u.nm), u.um),
    "multiply": (m.Multiply(2 * u.nm / u.pix) | m.Shift(1 * u.um), u.pix),
    "line": (m.Linear1D(2 * u.nm / u.s, 1 * u.um), u.min),
    "sum": (m.Shift(1 * u.m) + m.Shift(1 * u.cm) * m.Const1D(2 * u.one), u.m),
    "table": (m.Tabular1D([0, 2000] * u.nm, [5, 6] * u.s), u.um),
    "sky": (m.Mapping((0, 0)) | m.Pix2Sky_TAN()
        | m.RotateNative2Celestial(1 * u.rad, 600 * u.arcmin, 180 * u.deg), u.arcsec),
    "relabelled": (m.UnitsMapping(((u.nm, None),)) | m.Shift(1), u.um),
    "pixels": (with_equivalency(m.Shift(1 * u.deg), u.pixel_scale(2 * u.arcsec / u.pix)), u.pix),
    "spectral": (with_equivalency(m.Shift(1 * u.THz), u.spectral()), u.um),
    "doppler": (with_equivalency(m.Shift(1 * u.km / u.s), u.doppler_radio(1 * u.um)), u.um),
    "ratio shifted": (RATIO | m.Shift(1), u.mm),
    "ratio in a line": (RATIO | m.Linear1D(2, 1), u.mm),
    "ratio in a polynomial": (RATIO | m.Polynomial1D(2, c0=1, c1=1, c2=1), u.mm),
    "ratio in a profile": (RATIO | m.Gaussian1D(1, 70, 20), u.mm),
    "ratio plus a number": (RATIO + m.Const1D(1), u.mm),
    "number plus a ratio": (m.Const1D(1) + RATIO, u.mm),
    "power of a length": (m.Shift(1 * u.m) ** m.Const1D(2), u.cm),
    "proportional line": (m.Linear1D(2, 0) | m.Shift(1 * u.deg), u.arcsec),
    "proportional polynomial": (m.Polynomial1D(1, c1=2) | m.Shift(1 * u.deg), u.arcsec),
    "proportional plane": (
        m.Mapping((0, 0)) | m.Identity(1) & m.Shift(1 * u.deg) | m.Planar2D(1, 2, 0), u.arcsec
    ),
    "gaussian": (m.Gaussian1D(1 * u.s, 500 * u.nm, 1 * u.um), u.um),
}  # fmt: skip


@pytest.mark.parametrize("name", WITH_UNITS)
def test_units_inside_models(name, tmp_path):
    model, unit = WITH_UNITS[name]
    x = np.array([0.3, 1.7])
    expected = np.array(model(x * unit), float)
    np.testing.assert_allclose(from_astropy(model, [unit])(x), expected, rtol=1e-12)
    asdf.AsdfFile({"model": model}).write_to(tmp_path / "model.asdf")
    loaded = load_transform(tmp_path / "model.asdf", input_units=[unit])
    np.testing.assert_allclose(loaded(x), expected, rtol=1e-12)


def test_a_polynomial_keeps_the_unit_of_each_term():
    model = m.Polynomial1D(2, c0=1 * u.um, c1=2 * u.nm / u.pix, c2=3 * u.AA / u.pix**2)
    saved = saved_and_loaded(from_astropy(model, ["pix"]))
    assert saved(500) == pytest.approx(model(500 * u.pix).to_value(u.um))
    plane = m.Polynomial2D(1, c0_0=1 * u.deg, c1_0=2 * u.arcsec / u.mm, c0_1=3 * u.deg / u.s)
    saved = saved_and_loaded(from_astropy(plane, ["m", "min"]))
    assert saved(5, 6) == pytest.approx(plane(5 * u.m, 6 * u.min).to_value(u.deg))
    with pytest.raises(WcsError, match="drops the units"):
        saved_and_loaded(tf.Wrapped(model, input_units=["pix"], output_units=["um"]))


def test_hermite_surfaces_are_those_of_numpy_and_warn_of_astropy():
    model = m.Hermite2D(2, 3, c1_2=0.5, c2_3=-2)
    terms = np.zeros((3, 4))
    terms[1, 2], terms[2, 3] = 0.5, -2
    with pytest.warns(WcsWarning, match="Hermite2D"):
        transform = from_astropy(model)
    assert transform(0.3, 0.7) == pytest.approx(np.polynomial.hermite.hermval2d(0.3, 0.7, terms))


@pytest.mark.parametrize("kind", [m.RotateNative2Celestial, m.RotateCelestial2Native])
@pytest.mark.parametrize("lat", [100, -130, 300])
def test_a_rotation_may_go_over_the_pole(kind, lat):
    model = kind(25, lat, 170)
    assert from_astropy(model)(12, 34) == pytest.approx(model(12, 34), abs=1e-11)


def test_plain_inputs_are_in_the_plainest_unit():
    assert from_astropy(m.Linear1D(2 * u.nm / u.pix, 1 * u.um))(100) == pytest.approx(1.2)
    polynomial = m.Polynomial1D(1, c0=1 * u.um, c1=2 * u.nm / u.s)
    assert from_astropy(polynomial)(100) == pytest.approx(1.2)
    with pytest.raises(WcsError, match="input_units"):
        from_astropy(m.Linear1D(2 * u.nm / u.mm, 1 * u.um))


def test_a_lone_input_unit_is_not_split_into_letters():
    assert from_astropy(m.Shift(1 * u.m), "mm")(500) == 1.5
    with pytest.raises(WcsError, match="each of 2 inputs"):
        from_astropy(m.Shift(1 * u.m) & m.Shift(1 * u.m), "mm")


def test_a_chain_may_be_longer_than_recursion_allows():
    model = step = m.Shift(1)
    for _ in range(249):
        model |= step
    assert from_astropy(model)(0) == 250


def test_units_that_do_not_fit_are_refused():
    with pytest.raises(WcsError, match="units of the inputs"):
        from_astropy(m.Shift(1 * u.s), ["m"])


def test_multiplying_by_zero_hands_on_nan():
    np.testing.assert_array_equal(from_astropy(m.Scale(0))([1, np.nan]), [0, np.nan])


def test_bounding_boxes_apply_when_asked_for():
    inner = m.Shift(1) & m.Shift(1)
    inner.bounding_box = (0, 5), (10, 20)  # y, then x
    model = m.Identity(2) | inner
    assert from_astropy(model)(3, 15) == (4, 16)
    assert np.isnan(from_astropy(model, bounded=True)(3, 15)).all()
    assert from_astropy(model, bounded=True)(15, 3) == (16, 4)


def test_gwcs_imaging_model_with_a_cylinder_warns():
    model = FITSImagingWCSTransform(m.Pix2Sky_CAR(), [3, 4], [30, 40])
    with pytest.warns(WcsWarning, match="native pole"):
        np.testing.assert_allclose(from_astropy(model)(5, 6), model(5, 6))


def test_a_subclass_is_wrapped_and_its_neighbours_are_not():
    class Doubled(m.Shift):
        @staticmethod
        def evaluate(x, offset):
            return x + 2 * offset

    transform = from_astropy(m.Scale(2) | Doubled(1))
    assert [type(part) for part in transform.parts] == [tf.Scale, tf.Wrapped]
    assert transform(3) == 8
    assert transform.inverse(8) == pytest.approx(3, abs=1e-12)


def test_a_tag_without_a_reader_falls_back_on_its_package(tmp_path):
    model = m.Shift(1) | m.Moffat1D(2, 0, 3, 1)
    live, loaded = both_ways(model, tmp_path)
    assert loaded(1.0) == live(1.0) == saved_and_loaded(live)(1.0) == model(1.0)
    assert_survives(live)


def slices(labels):
    image = np.zeros((4, 6), np.array(labels).dtype)
    image[:, :2], image[:, 3:] = labels
    regions = {labels[0]: m.Shift(100) & m.Scale(2), labels[1]: m.Shift(200) & m.Scale(3)}
    return selector.RegionsSelector(
        ("x", "y"), ("a", "b"), regions, selector.LabelMapperArray(image)
    )


@pytest.mark.parametrize("labels", [(3, 7), ("left", "right")])
def test_selector_on_a_label_image(labels, tmp_path):
    model = slices(labels)
    x, y = np.array([0.2, 1.49, 1.5, 2.5, 5.0]), np.array([0.0, 1, 2, 3, 3.2])
    for transform in both_ways(model, tmp_path):
        np.testing.assert_array_equal(transform(x, y), model(x, y))
        assert transform.inverse(205, 9) == pytest.approx((5, 3))


def test_selector_goes_back_by_its_stored_mappers(tmp_path):
    model, first = slices((3, 7)), m.Mapping((0,), n_inputs=2)
    keys = {200.0 + k: first | m.Const1D(7) for k in (3, 4, 5)}
    by_key = selector.LabelMapperDict(("a", "b"), keys, first, atol=0.3)
    ranges = {(99.0, 102.0): first | m.Const1D(3), (150.0, 300.0): by_key}
    model.label_mapper.inverse = selector.LabelMapperRange(("a", "b"), ranges, first)
    a, b = np.array([99, 100.5, 203.2, 203.5, 120]), np.full(5, 3.0)
    for transform in both_ways(model, tmp_path):
        backward = with_stored_inverses(transform).inverse
        np.testing.assert_allclose(backward(a, b), model.inverse(a, b))
        assert transform.inverse(203.5, 3) == pytest.approx((3.5, 1))
