import numpy as np
import pytest
from matplotlib.path import Path
from numpy.testing import assert_array_equal

from support import assert_survives
from wcsgraph import transforms as tf

NAN, INF = np.nan, np.inf


def square(x, y, size=1):
    return [(x, y), (x + size, y), (x + size, y + size), (x, y + size)]


def test_a_pixel_has_its_lower_edges_and_the_image_does_not_wrap(engine):
    labeller = tf.LabelImage([[1, 0, 3], [4, 500, -6]])
    x = [-0.5, 0.49, 0.5, 2, 2.49, 2.5, -0.51, 0, NAN, INF]
    y = [-0.5, 0.5, 0, 0, 1.49, 0, 1, 1.5, 0, 0]
    assert_array_equal(labeller(x, y), [1, 4, NAN, 3, -6, *[NAN] * 5])


@pytest.mark.parametrize(
    ("closed", "expected"),
    [
        ("lower", [7, 2, 2, NAN, NAN, 9, 9, NAN]),
        ("both", [7, 2, 2, 2, NAN, 9, 9, NAN]),
        ("neither", [7, NAN, 2, NAN, NAN, NAN, 9, NAN]),
    ],
)
def test_the_ends_of_ranges(engine, closed, expected):
    labeller = tf.LabelRanges({9: (5, INF), 7: (-INF, 1), 2: (1, 3)}, closed=closed)
    assert_array_equal(labeller([-1e300, 1, 2, 3, 4, 5, 1e300, NAN]), expected)


def test_concave_polygons_agree_with_matplotlib(engine):
    rng = np.random.default_rng(0)
    polygons = {}
    for n in range(25):
        turns = (np.arange(9) + rng.uniform(0, 1, 9)) / 9
        star = complex(*divmod(n, 5)) + rng.uniform(0.1, 0.5, 9) * np.exp(2j * np.pi * turns)
        polygons[n] = np.column_stack([star.real, star.imag])[:: rng.choice([1, -1])]
    points = rng.uniform(-1, 5, (5000, 2))
    expected = np.full(5000, NAN)
    for n, vertices in polygons.items():
        expected[Path(vertices).contains_points(points)] = n
    assert_array_equal(tf.LabelPolygons(polygons)(*points.T), expected)


@pytest.mark.parametrize("angle", [0, 1e-13, 30])
def test_tiles_leave_no_cracks(angle):
    turn = tf.Rotation(angle)
    tiles = {n: np.transpose(turn(*np.transpose(square(*divmod(n, 4))))) for n in range(16)}
    on_edges = np.mgrid[0.25:4:0.25, 0.25:4:0.25]
    assert np.isfinite(tf.LabelPolygons(tiles)(*turn(*on_edges))).all()


def test_an_edge_belongs_to_the_polygon_beyond_it():
    labeller = tf.LabelPolygons({1: square(0, 0), 2: square(1, 0), 3: square(0, 1)})
    x, y = [0, 1, 0.5, 2, 0.5, NAN, 0.5], [0, 0.5, 1, 0.5, 2, 0.5, NAN]
    assert_array_equal(labeller(x, y), [1, 2, 3, NAN, NAN, NAN, NAN])


def test_survive_saving():
    image, ranges = tf.LabelImage(np.eye(3) * 200), tf.LabelRanges({1.5: (0, INF)}, closed="both")
    assert_survives(image & ranges & tf.LabelPolygons({4: square(0, 0)}))


@pytest.mark.parametrize("far", [INF, np.finfo(float).max])
def test_ranges_that_span_all_the_floats(engine, far):
    ranges = tf.LabelRanges({1: (-far, 0), 2: (0, 1e308), 3: (1e308, far)})
    assert_array_equal(ranges([-1e300, 0, 5, 1.1e308, NAN]), [1, 2, 2, 3, NAN])
