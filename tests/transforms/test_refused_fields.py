"""Constructors stand between a slip or a damaged file and the engine. They name the field."""

import astropy.units as u
import numpy as np
import pytest

import wcsgraph as wg
from wcsgraph import transforms as tf

NAN, INF = np.nan, np.inf
RAGGED, WORDS = [[1, 2], [3]], ["1", "2"]
LINE, ONE, TWO = [1, 2, 3], tf.Identity(1), tf.Identity(2)
GLASS = {"d": LINE, "e": LINE, "temperature": 80, "pressure": 0}
OFFSETS, WAVELENGTH = tf.Remap(0, 1, n_inputs=3), tf.Remap(0, n_inputs=3)
HIDDEN = np.ma.array([1, 2], mask=[0, 1])


def square(corner, side=1):
    return corner + side * np.array([(0, 0), (1, 0), (1, 1), (0, 1)])


def comb(teeth):
    """Each tooth is cut by the level lines through the tips of all the shorter ones."""
    x = np.arange(2 * teeth + 1)
    return [*zip(x, 1 + x * (x % 2), strict=True), (x[-1], 0), (0, 0)]


BAD_SERIES = [[], 3, RAGGED, WORDS, [1, NAN], [INF], [1j], [1, 2] * u.nm, HIDDEN, np.ones(10_001)]
BAD_TERMS = [
    *({}, {(): 1}, {(-1,): 1}, {(1.5,): 1}, {("a",): 1}, {(1,): 1, (1, 1): 1}, {(NAN,): 1}),
    *({(1,): "1"}, {(1,): [1, 2]}, {(1,): 1 * u.percent}, {(10**6, 10**6): 1}, {(0,) * 99: 1}),
]
BAD_TABLES = [[], 3, RAGGED, WORDS, [1, INF], [1, 2] * u.nm, np.ones([1] * 17)]
BAD_NODES = [[0, 2, 1], [0, 1], [0, 1, NAN], [0, 1, 2] * u.m, [], 3, "abc", [LINE, LINE], RAGGED]
BAD_OUTSIDES = ["wrap", None, True, [1, 2], np.ones(2), 1 * u.m, 10**400]

#: A field, how to give it a value, and values that must be refused.
CASES = [
    ("coefficients", tf.Polynomial, [*BAD_SERIES, *BAD_TERMS]),
    ("coefficients", lambda each: tf.Polynomial(*each), [[], [LINE, [LINE]], [LINE] * 101]),
    ("coefficients", tf.Legendre, BAD_SERIES),
    ("coefficients", tf.Zernike, [*BAD_SERIES, np.ones(1001), [LINE], {(1,): 1}]),
    ("coefficients", tf.ZPN, [*BAD_SERIES, [0], [0, -1], [0, 1e-300, -1e300], np.ones(101)]),
    ("coefficients", lambda c: tf.PowerSum(c, [[1]] * 2), BAD_SERIES[:-1]),
    ("powers", lambda p: tf.PowerSum([1], p), [[1], [[]], [[1], [2]], [[NAN]], np.ones((1, 201))]),
    ("domains", lambda d: tf.Chebyshev(LINE, domains=d), [(1, 1), LINE, [(0, 1)] * 2, (0, INF)]),
    ("domains", lambda d: tf.Hermite(LINE, domains=d), [[(0, 1) * u.m], WORDS, RAGGED, []]),
    ("centre", lambda c: tf.Zernike(LINE, centre=c), [1, LINE, (0, NAN), (0, 1) * u.mm]),
    ("radius", lambda r: tf.Zernike(LINE, radius=r), [0, -1, NAN, INF, "1"]),
    ("radius", lambda r: tf.RadialDistortion([], radius=r), [0, NAN]),
    ("radial", tf.RadialDistortion, [[NAN], RAGGED, WORDS, np.ones(101)]),
    ("tangential", lambda t: tf.RadialDistortion([], t), [[0.1], [0, INF]]),
    ("b", lambda b: tf.SIP([[0]], b), [LINE, [[NAN]], np.ones((200, 200)), *BAD_TERMS]),
    ("origin", lambda at: tf.SIP([[0]], [[0]], at), [1, LINE, (1, 2) * u.pix]),
    ("ap", lambda ap: tf.SIP([[0]], [[0]], ap=ap), [[[0]]]),
    ("eta", lambda eta: tf.TPV(LINE, eta), [{}, {60: 1}, {"1": 1}, {1: 1 * u.deg}, np.ones(61)]),
    ("function", tf.Correction, [3, None]),
    ("axes", lambda axes: tf.Correction(TWO, axes), [(0, 0), (0,), (0, 2), (0, 0.5), "xy"]),
    ("axes", tf.Correction, [tf.Polynomial({(1, 1): 1})]),
    ("replaced", lambda axes: tf.Correction(TWO, replaced=axes), [(2,), [[0]]]),
    ("terms", lambda terms: tf.Summed(*terms), [[], [ONE, TWO], [3], [OFFSETS]]),
    # Tables.
    ("values", tf.LookupTable, [*BAD_TABLES, np.ones([2] * 13)]),
    ("values", lambda each: tf.LookupTable(*each), [[], [LINE, [1, 2]]]),
    ("values", lambda v: tf.LookupTable(v, method="cubic"), [np.ones([4] * 7)]),
    ("nodes", lambda nodes: tf.LookupTable(LINE, nodes=nodes), [*BAD_NODES, [0, 1, 1]]),
    ("step", lambda step: tf.LookupTable(LINE, step=step), [0, NAN, 1e308, (1, 2), (), "1"]),
    ("step", lambda step: tf.LookupTable(LINE, nodes=LINE, step=step), [2]),
    ("origin", lambda origin: tf.LookupTable(LINE, origin=origin), [(1, 2), INF, 1 * u.m]),
    ("method", lambda method: tf.LookupTable(LINE, method=method), ["spline", 1, None]),
    ("outside", lambda outside: tf.LookupTable(LINE, outside=outside), BAD_OUTSIDES),
    ("outside", lambda word: tf.Selector(ONE, {1: ONE}, outside=word), [*BAD_OUTSIDES, "edge"]),
    ("coefficients", lambda c: tf.BSpline(c, knots=LINE, degree=0), [*BAD_TABLES, HIDDEN]),
    ("coefficients", lambda c: tf.BSpline(c, knots=[range(8)] * 7), [np.ones([4] * 7)]),
    ("knots", lambda knots: tf.BSpline([1, 2], knots=knots, degree=0), [*BAD_NODES, [1, 1, 1]]),
    ("degree", lambda k: tf.BSpline(LINE, knots=range(7), degree=k), [-1, 3, 1.5, (1, 1), 21]),
    ("coordinates", tf.TabularAxes, [*BAD_TABLES[:-1], [LINE] * 2, np.ones([9, *[2] * 9])]),
    ("indices", lambda at: tf.TabularAxes([LINE], [at]), [*BAD_NODES, [1, 1, 1]]),
    ("longitude_axis", lambda k: tf.TabularAxes([LINE], longitude_axis=k), [1, -1, "0"]),
    ("wrap", lambda wrap: tf.TabularAxes([LINE], wrap=wrap), [0]),
    # Regions.
    ("image", tf.LabelImage, [[], 3, RAGGED, WORDS, [1.5], [NAN], [INF], [2**60], LINE * u.m]),
    ("image", tf.LabelImage, [np.ones([1] * 17), np.ma.zeros((2**14, 2**13 + 1), np.int8)]),
    ("ranges", tf.LabelRanges, [[(0, 1)], {}, {1: (0, 1) * u.um}, {1: (2, 1)}, {1: (0, NAN)}]),
    ("ranges", tf.LabelRanges, [{1: (0, 5), 2: (1, 2)}, {1: 3}, {1: (0, 1), 2: LINE}]),
    ("labels", lambda label: tf.LabelRanges({label: (0, 1)}), ["a", NAN, 2**53 + 1, 10**400]),
    ("labels", lambda n: tf.Selector(ONE, dict.fromkeys(range(n), ONE)), [0, 100_001]),
    ("closed", lambda closed: tf.LabelRanges({1: (0, 1)}, closed=closed), ["upper"]),
    ("vertices", lambda v: tf.LabelPolygons({1: v}), [[], 3, RAGGED, square(NAN), square(0)[:2]]),
    ("vertices", lambda v: tf.LabelPolygons({1: v}), [square(0)[[0, 2, 3, 1]], comb(3000)]),
    ("vertices", lambda v: tf.LabelPolygons({1: square(0, 9), 2: v}), [square(8.5), square(1)]),
    ("regions", lambda regions: tf.Selector(ONE, regions), [[ONE], {1: ONE, 2: TWO}, {1: "a"}]),
    ("labeller", lambda labeller: tf.Selector(labeller, {1: ONE}), [TWO, None]),
    ("inverse_labeller", lambda back: tf.Selector(ONE, {1: ONE}, inverse_labeller=back), [TWO]),
    # Spectra and optics.
    ("target", lambda target: tf.SpectralConversion("frequency", target), ["speed", 1]),
    (
        "rest_frequency",
        lambda rest: tf.SpectralConversion("frequency", "beta", rest_frequency=rest),
        [None, -1, NAN, INF, 1 * u.GHz],
    ),
    ("rest_frequency", lambda other: tf.SpectralAxis("wavelength", 1e-6, other), ["beta"]),
    ("reference", lambda at: tf.SpectralAxis("wavelength", at, "frequency"), [0, -1, NAN, INF]),
    ("reference", tf.LogAxis, [0, NAN]),
    ("groove_density", lambda n: tf.GrismAxis("wavelength", 1e-6, groove_density=n), [0, NAN]),
    ("coefficients", lambda c: tf.SpectralOrders([[0, 1]], c), [[LINE], [[[INF]]], [[[1] * 101]]]),
    ("breaks", lambda b: tf.SpectralOrders(b, [[LINE]]), [[[1, 0]], [0, 1], [[0, INF]]]),
    (
        "apertures",
        lambda numbers: tf.SpectralOrders([[0, 1]] * 2, [[LINE]] * 2, apertures=numbers),
        [[1, 1], [1], WORDS, [0, NAN], [0, 10**400]],
    ),
    ("logarithmic", lambda r: tf.SpectralOrders([[0, 1]], [[LINE]], logarithmic=r), [[1], [True]]),
    ("order", lambda order: tf.GratingWavelength(1, order), [0, NAN]),
    ("medium", tf.Snell, [TWO, 1.5]),
    ("b", lambda b: tf.Sellmeier(b, LINE), BAD_SERIES),
    ("c", lambda c: tf.Sellmeier(LINE, c), BAD_SERIES),
    ("d", lambda d: tf.SellmeierZemax(LINE, LINE, **GLASS | {"d": d}), [[1, 2]]),
    ("pressure", lambda p: tf.SellmeierZemax(LINE, LINE, **GLASS | {"pressure": p}), [-1]),
    ("offsets", lambda offsets: tf.SlitlessTrace(offsets, WAVELENGTH), [WAVELENGTH, 3]),
    ("axis", lambda axis: tf.SlitlessTrace(OFFSETS, WAVELENGTH, axis=axis), [2, "x"]),
    ("samples", lambda n: tf.SlitlessTrace(OFFSETS, WAVELENGTH, samples=n), [3, 201, 4.5]),
    # The sky.
    ("angles", lambda angles: tf.RotationSequence(angles, "xy"), [*BAD_SERIES, np.ones(101)]),
    ("axes", lambda axes: tf.RayRotation(LINE, axes), ["xy", "xwz", ["x", "y", "z"]]),
    ("velocity", tf.VelocityAberration, [[1, 2], [3e5, 0, 0], [0, 0, NAN], LINE * u.km / u.s]),
    ("wrap", tf.SphericalToCartesian, [90, "360"]),
    ("matrix", tf.SkyMatrix, [np.ones((3, 3)), np.eye(2), np.eye(3) * NAN]),
    ("vector", tf.ETerms, [LINE, [0, 0]]),
    ("H", tf.HPX, [0, 2.5, 10**400, NAN]),
    ("lat", lambda lat: tf.SkyRotation(0, lat), [91, NAN, "1", 1 * u.rad]),
    ("lon", lambda lon: tf.SkyRotation.from_reference(lon, 0, (0, 0)), [INF, "1", 1 * u.rad]),
    ("fiducial", lambda at: tf.SkyRotation.from_reference(0, 0, at), ["CAR", LINE, (NAN, 0)]),
    ("latpole", lambda at: tf.SkyRotation.from_reference(0, 0, (0, 0), latpole=at), [NAN]),
]


@pytest.mark.parametrize(("field", "make", "values"), CASES, ids=[case[0] for case in CASES])
def test_a_bad_value_is_refused_under_the_name_of_its_field(field, make, values):
    for value in values:
        with pytest.raises(wg.WcsError, match=f"`{field}\\b"):
            make(value)
