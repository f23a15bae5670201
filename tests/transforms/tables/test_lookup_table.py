import numpy as np
import pytest
from astropy.modeling import models
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import CubicHermiteSpline, RegularGridInterpolator

from support import assert_survives
from wcsgraph import transforms as tf

NAN = np.nan


def uneven(rng, count):
    return np.cumsum(rng.uniform(0.1, 2, count))


@pytest.mark.parametrize("method", ["nearest", "linear"])
@pytest.mark.parametrize(("outside", "fill"), [("nan", NAN), ("extrapolate", None), (-7, -7)])
def test_agrees_with_astropy_on_rising_and_falling_nodes(engine, method, outside, fill):
    rng = np.random.default_rng(1)
    nodes, values = (uneven(rng, 9), -uneven(rng, 6)), rng.normal(size=(9, 6))
    x, y = rng.uniform(-2, 12, 500), rng.uniform(-9, 2, 500)
    oracle = models.Tabular2D(nodes, values, method=method, bounds_error=False, fill_value=fill)
    table = tf.LookupTable(values, nodes=nodes, method=method, outside=outside)
    assert_allclose(table(x, y), oracle(x, y), atol=1e-12)


def test_regular_grid_with_several_outputs_held_at_its_edges(engine):
    rng = np.random.default_rng(2)
    values, points = rng.normal(size=(2, 4, 5, 3)), rng.uniform(-4, 9, (3, 300))
    table = tf.LookupTable(*values, origin=(1, 6, 0), step=(2, -1.5, 1), outside="edge")
    nodes = [[1, 3, 5, 7], [6, 4.5, 3, 1.5, 0], [0, 1, 2]]
    held = np.clip(points.T, [1, 0, 0], [7, 6, 2])
    expected = [RegularGridInterpolator(nodes, one)(held) for one in values]
    assert_allclose(table(*points), expected, atol=1e-13)


def test_search_among_nodes_that_crowd_together(engine):
    nodes = np.geomspace(1e-8, 1e4, 300)
    x = np.concatenate([nodes, np.nextafter(nodes[1:], 0), np.sqrt(nodes[1:] * nodes[:-1])])
    values = np.random.default_rng(3).normal(size=300)
    assert_allclose(tf.LookupTable(values, nodes=nodes)(x), np.interp(x, nodes, values), atol=1e-13)


@pytest.mark.parametrize("order", [1, -1])
def test_a_tie_goes_to_the_smaller_coordinate(order):
    table = tf.LookupTable([10, 20, 30][::order], nodes=[0, 1, 3][::order], method="nearest")
    assert table([0.5, 2]).tolist() == [10, 20]


def test_cubic_is_hermite_with_parabolic_slopes_and_goes_on_straight(engine):
    rng = np.random.default_rng(4)
    nodes, values = uneven(rng, 8), rng.normal(size=8)
    oracle = CubicHermiteSpline(nodes, values, np.gradient(values, nodes, edge_order=2))
    x = np.concatenate([nodes, np.linspace(-3, 15, 200)])
    held = np.clip(x, nodes[0], nodes[-1])
    for order in (1, -1):
        table = tf.LookupTable(
            values[::order], nodes=nodes[::order], method="cubic", outside="extrapolate"
        )
        assert_allclose(table(x), oracle(held) + oracle(held, 1) * (x - held), atol=1e-12)
        assert_allclose(table.jacobian(x)[:, 0, 0], oracle(held, 1), atol=1e-12)


@pytest.mark.parametrize("method", ["nearest", "linear", "cubic"])
def test_a_gap_leaves_every_other_node_alone(engine, method):
    values = np.arange(42.0).reshape(6, 7)
    values[2, 3] = values[4, 5] = NAN
    assert_array_equal(tf.LookupTable(values, method=method)(*np.indices((6, 7))), values)


def test_there_is_no_value_or_slope_towards_a_gap():
    table = tf.LookupTable(np.ma.masked_equal([0, 2, 99, 6, 8], 99))
    assert_array_equal(table([0.5, 1, 1.1, 2.9, 3]), [1, 2, NAN, NAN, 6])
    assert np.isnan(table.jacobian(1)).all()
    assert_array_equal(table.inverse([1, 2, 3, 6, 7]), [0.5, 1, NAN, 3, 3.5])


@pytest.mark.parametrize("outside", ["nan", "edge", "extrapolate", 5.0])
@pytest.mark.parametrize("method", ["nearest", "linear", "cubic"])
def test_nan_in_is_nan_out(method, outside):
    table = tf.LookupTable([[1, 2, 4], [2, 3, 9]], method=method, outside=outside)
    assert np.isnan(table([NAN, 0], [1, NAN])).all()


def test_an_axis_of_one_node():
    assert_array_equal(tf.LookupTable([[1, 3]], origin=(5, 0))([5, 5.1], 0.5), [2, NAN])
    level = tf.LookupTable([[1, 3]], outside="edge")
    assert level.dependence.tolist() == [[False, True]]
    assert level([70, NAN], 0.5).tolist() == [2, 2]
    assert_array_equal(tf.LookupTable([4], nodes=[2]).inverse([4, 5]), [2, NAN])


@pytest.mark.parametrize("method", ["linear", "cubic"])
def test_inverse_of_a_falling_column(engine, method):
    nodes = np.array([0, 1, 3, 4, 7.0])
    table = tf.LookupTable(100 - nodes**2 - nodes, nodes=nodes, method=method)
    x = np.linspace(0, 7, 50)
    assert_allclose(table.inverse(table(x)), x, atol=1e-12)
    assert np.isnan(table.inverse([100.001, 43.999])).all()


def test_nearest_inverts_only_its_own_values():
    table = tf.LookupTable([1, 2, 4], method="nearest")
    assert_array_equal(table.inverse([4, 3]), [2, NAN])


@pytest.mark.parametrize("method", ["linear", "cubic"])
def test_inverse_of_a_table_bent_into_a_horseshoe(method):
    radius, angle = np.meshgrid(np.linspace(2, 3, 8), np.linspace(0, 5, 40), indexing="ij")
    table = tf.LookupTable(radius * np.cos(angle), radius * np.sin(angle), method=method)
    points = np.random.default_rng(5).uniform(0, [7, 39], (500, 2)).T
    points[:, :2] = [[0, 7], [0, 39]]
    assert_allclose(table.inverse(*table(*points)), points, atol=1e-9)
    assert np.isnan(table.inverse([0, 5, 2], [0, 5, -1])).all()


def test_survives_saving():
    values = np.arange(60.0).reshape(20, 3)
    values[1, 1] = NAN
    assert_survives(
        tf.LookupTable(values, nodes=[np.arange(20) ** 2, [3, 2, 0]], outside=0)
        & tf.LookupTable([1, NAN], origin=3, step=2, method="cubic")
    )


def test_a_curve_of_many_outputs_is_inverted():
    slopes = np.arange(1, 41)
    assert_allclose(tf.LookupTable(*np.outer(slopes, range(5))).inverse(*2.5 * slopes), 2.5)


@pytest.mark.parametrize(("wrap", "expected"), [(360, [170, 180, 190]), (180, [170, 180, -170])])
def test_a_tabulated_longitude_wraps_as_any_other(wrap, expected):
    axes = tf.TabularAxes([[170, 190]], longitude_axis=0, wrap=wrap)
    assert_allclose(axes([1, 1.5, 2]), expected)
    assert_allclose(axes.inverse(expected), [1, 1.5, 2])
    assert_survives(axes)
