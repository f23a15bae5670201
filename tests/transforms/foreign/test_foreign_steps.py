"""Wrapped objects, stored inverses and formulas as data."""

import numpy as np
import pytest
from astropy.wcs import WCS

from support import assert_survives, header
from wcsgraph import WcsError, ops, with_stored_inverses
from wcsgraph import transforms as tf
from wcsgraph.transforms.foreign.formula import DEEPEST_LOOPS


def test_a_function_composes_inverts_and_differentiates(engine):
    step = tf.Shift(1, 0) | tf.Wrapped(lambda x, y: (np.sinh(x), x + y))
    assert step(1, 3) == pytest.approx((np.sinh(2), 5))
    assert step.inverse(np.sinh(2), 5) == pytest.approx((1, 3), abs=1e-12)
    np.testing.assert_allclose(step.jacobian(1, 3), [[np.cosh(2), 0], [1, 1]], atol=1e-7)


def test_a_rough_backward_function_is_polished_and_a_false_one_is_nan():
    step = tf.Wrapped(np.exp, 1, backward=lambda y: np.log(abs(y)) + 0.01)
    np.testing.assert_allclose(step.inverse([np.e**40, -1]), [40, np.nan], rtol=1e-14)


def test_a_function_never_sees_nan():
    step = tf.Wrapped(lambda x: np.array([10.0, 20.0])[x.astype(int)])
    np.testing.assert_array_equal(step([1, np.nan, 0]), [20, np.nan, 10])


def test_an_ape_14_object():
    theirs = WCS(header())
    step, world = tf.Wrapped(theirs), theirs.pixel_to_world_values(10, 20)
    theirs.wcs.crval = 0, 0
    assert step(10, 20) == world
    assert step.inverse(*world) == pytest.approx((10, 20), abs=1e-8)


def test_a_wrong_count_of_outputs_is_named():
    with pytest.raises(WcsError, match="n_outputs is 1"):
        tf.Wrapped(lambda x: (x, x))(1)


def test_the_stored_inverse_chooses_the_branch(engine):
    parabola = tf.Shift(-1) | tf.Polynomial([0, 0, 1]) | tf.Scale(2)
    step = tf.WithStoredInverse(parabola, tf.Polynomial([0.0, -0.1]))
    np.testing.assert_allclose(step.inverse([18, -1]), [-2, np.nan], rtol=1e-14)
    assert with_stored_inverses(step).inverse(18) == pytest.approx(-1.8)
    assert_survives(with_stored_inverses(step))


def test_a_stored_inverse_must_fit():
    with pytest.raises(WcsError, match="needs 1 inputs"):
        tf.WithStoredInverse(tf.Shift(1), tf.Shift(1, 2))


def test_boxes():
    boxes = tf.Boxes([[[0, 1], [0, 1]], [[5, 6], [-np.inf, 1]]])
    np.testing.assert_array_equal(boxes([0.5, 3, 5, 5], [1, 1, -9, 2])[0], [0.5, np.nan, 5, np.nan])
    assert_survives(boxes)


def test_a_formula_with_a_loop_is_data(engine):
    def root(x):
        return ops.iterate(lambda r: ([(r + x / r) / 2], False), [1], 20)[0]

    formula = tf.Formula.of(root, 1)
    assert formula(2) == pytest.approx(2**0.5)
    assert_survives(formula)


@pytest.mark.parametrize(
    "operation",
    [
        ("eval", None, 0),
        ("add", None, 0),
        ("add", None, 0, 1),
        ("sin", None, -1),
        ("take", 0, 0),
        ("item", 0, 0),
        ("number", "text"),
        ("guard", 99, 0, 0),
        ("loop", (0, 1, "9", False), 0),
        ("integer", 10**400),
        ("integer", np.inf),
        ("loop", (0, 0, 5, False), 0),
        ("call", None, 0),
    ],
)
def test_a_damaged_formula_is_refused(operation):
    body = tf.Formula(1, [], [0, 0])
    with pytest.raises(WcsError, match="damaged"):
        tf.Formula(1, [operation], [0], bodies=[body])


def test_a_staircase_is_inverted_by_its_own_inverse_only_where_that_is_right():
    step = tf.Wrapped(
        lambda x, k: (x + np.rint(k) + 90 - 90, np.rint(k)),
        backward=lambda a, k: (a - k + np.where(a > 5, 0.01, 1e-12), k),
    )
    x, k = step.inverse([1e-3, 6], [0, 2])
    assert (x[0], k[0]) == pytest.approx((1e-3, 0), abs=1e-11)
    assert np.isnan(x[1]) or x[1] == pytest.approx(4, abs=1e-11)


def test_an_inverse_that_clips_is_not_believed_in_small_units():
    step = tf.Wrapped(
        lambda x: np.where(x <= 7e-7, 1e10 * x, np.nan),
        backward=lambda y: np.minimum(1e-10 * y, 7e-7),
    )
    np.testing.assert_allclose(step.inverse([6000, 7001]), [6e-7, np.nan], rtol=1e-14)


def test_nan_spoils_only_the_axes_of_an_ape_14_object_that_depend_on_it():
    theirs = WCS(naxis=2)
    np.testing.assert_array_equal(tf.Wrapped(theirs)([np.nan, 1], 4), [[np.nan, 2], [5, 5]])
    np.testing.assert_allclose(tf.Wrapped(theirs).inverse([np.nan, 2], 5), [[np.nan, 1], [4, 4]])
    np.testing.assert_array_equal(tf.Wrapped(theirs).inverse.dependence, np.eye(2))


def test_what_a_function_masks_is_nan():
    np.testing.assert_array_equal(tf.Wrapped(np.ma.sqrt, 1)([4, -1]), [2, np.nan])


@pytest.mark.parametrize(
    "function", [lambda x, y: x + y, lambda x, y: (x[:1], y), lambda x, y: (x * 1j, y)]
)
def test_results_that_are_no_coordinates_are_refused(function):
    with pytest.raises(WcsError):
        tf.Wrapped(function)([1, 2], [3, 4])


def test_an_inverse_beside_jumps_and_noise_takes_few_calls():
    calls = []

    def raster(x, frame):
        calls.append(x)
        return (1e-3 * x + 1e5) - 1e5 + 3 + np.rint(frame), frame

    step = tf.Wrapped(raster, backward=lambda y, frame: (1e3 * (y - 3 - np.rint(frame)), frame))
    x, frame = np.random.default_rng(0).uniform(0, 100, 50), np.arange(50) / 2
    found = step.inverse(1e-3 * x + 3 + np.rint(frame), frame)
    np.testing.assert_allclose(found, [x, frame], rtol=0, atol=1e-7)
    assert len(calls) < 400


def nested(depth, uses, limit):
    """Each level runs the one within it several times in a row."""
    formula = tf.Formula(1, [("sin", None, 0)], [1, 1])
    for _ in range(depth):
        operations = []
        for k in range(uses):
            operations += [("loop", (0, 1, limit, False), 2 * k), ("item", 0, 2 * k + 1)]
        formula = tf.Formula(1, operations, [2 * uses] * 2, bodies=[formula])
    return formula


@pytest.mark.parametrize(
    ("depth", "uses", "limit", "cause"),
    [
        (1, 1, 10**30, "steps"),
        (2, 1, 10**6, "to run"),
        (20, 4, 1, "operations"),
        (30, 1, 1, "levels"),
    ],
)
def test_a_formula_cannot_ask_for_too_much(depth, uses, limit, cause):
    with pytest.raises(WcsError, match=f"more than .*{cause}"):
        nested(depth, uses, limit)


def test_loops_nested_to_the_limit_run_and_differentiate(engine):
    formula = nested(DEEPEST_LOOPS, 1, 2)
    assert formula(1)[0] == pytest.approx(np.sin(1))
    assert formula.jacobian(1)[0, 0] == pytest.approx(np.cos(1))


def test_a_search_follows_a_broken_inverse_but_not_one_that_gives_nan():
    calls = []

    def table(x):
        calls.append(x)
        return np.where(x < 3, 2 * x, np.nan)

    assert np.isnan(tf.Wrapped(table, backward=lambda y: np.where(y < 6, y / 2, np.nan)).inverse(7))
    assert len(calls) < 5
    assert tf.Wrapped(table, backward=lambda y: 1 / 0).inverse(5) == pytest.approx(2.5)


def test_a_point_that_an_inverse_refuses_affects_no_other():
    def negative_root(y):
        if (y > 50).any():
            raise ValueError("out of range")
        return -np.sqrt(y)

    step = tf.Wrapped(lambda x: x * x, backward=negative_root)
    np.testing.assert_array_equal(step.inverse([4, 64, 9]), [-2, np.nan, -3])


def test_a_longitude_may_be_on_another_turn():
    theirs = WCS(header())
    lon, lat = theirs.pixel_to_world_values(10, 20)
    for step in (
        tf.Wrapped(theirs),
        tf.Wrapped(theirs.pixel_to_world_values, 2, backward=theirs.world_to_pixel_values),
    ):
        assert step.inverse(lon - 360, lat) == pytest.approx((10, 20), abs=1e-7)
    assert tf.Wrapped(lambda x: x, backward=lambda y: y + 360.001).inverse(5) == pytest.approx(5)


@pytest.mark.parametrize("unit", [None, "deg"])
def test_a_target_360_beyond_the_end_of_a_table_is_not_on_another_turn(unit):
    pixels, values = [0, 100], [4000, 7000]
    step = tf.Wrapped(
        lambda x: np.interp(x, pixels, values),
        backward=lambda y: np.interp(np.asarray(y), values, pixels),
        output_units=[unit],
    )
    np.testing.assert_array_equal(step.inverse([7360, 3640, 5500]), [np.nan, np.nan, 50])


def test_the_failure_of_a_wrapped_function_is_a_wcs_error():
    with pytest.raises(WcsError, match="wrapped .* fails: ZeroDivisionError"):
        tf.Wrapped(lambda x: 1 // 0)(1)
    with pytest.raises(WcsError, match="does not give `output_units`"):
        tf.Wrapped(lambda x: x, input_units=["m"], output_units=["s"])(1)
    with pytest.raises(WcsError, match="'odd' is not a unit"):
        tf.Wrapped(lambda x: x, input_units=["odd"])
