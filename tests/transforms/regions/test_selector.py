import numpy as np
import pytest
from astropy.modeling import models
from gwcs import selector as gwcs
from numpy.testing import assert_allclose, assert_array_equal

from support import assert_survives
from wcsgraph import transforms as tf
from wcsgraph.engine.evaluator import Evaluator
from wcsgraph.engine.function import External
from wcsgraph.transforms import parts

NAN = np.nan
SLICES = range(1, 5)
# Slice n has the pixels from 10 n to 10 n + 7.
EDGES = {n: (10 * n - 0.5, 10 * n + 7.5) for n in SLICES}
IMAGE = np.tile(np.arange(50) // 10 * (np.arange(50) % 10 < 8), (30, 1))
LABELLERS = {
    "image": tf.LabelImage(IMAGE),
    "ranges": tf.Remap(0, n_inputs=2) | tf.LabelRanges(EDGES),
    "polygons": tf.LabelPolygons(
        {n: [(a, -0.5), (b, -0.5), (b, 29.5), (a, 29.5)] for n, (a, b) in EDGES.items()}
    ),
    "opaque": tf.Shift(0, 0) | tf.LabelImage(IMAGE),
}
X, Y = np.random.default_rng(0).uniform(0, [49, 29], (400, 2)).T
LIT = IMAGE[0, np.rint(X).astype(int)] > 0


def slicer(labeller=LABELLERS["image"], tolerance=1e-6, **fields):
    """All slices give the same first and last outputs. Only the middle one tells them apart."""
    regions = {
        n: tf.Shift(-10 * n, 0)
        | tf.Scale(0.3, 1 + n / 100)
        | tf.FixAxes({1: n}, 3, tolerance=tolerance)
        for n in SLICES
    }
    return tf.Selector(labeller, regions, **fields)


@pytest.mark.parametrize("fill", [NAN, -1])
@pytest.mark.parametrize("kind", LABELLERS)
def test_agrees_with_gwcs(engine, kind, fill):
    regions = {
        n: models.Mapping((0, 0, 1))
        | (models.Shift(-10 * n) | models.Scale(0.3))
        & models.Const1D(n)
        & models.Scale(1 + n / 100)
        for n in SLICES
    }
    oracle = gwcs.RegionsSelector(
        tuple("xy"), tuple("abc"), regions, gwcs.LabelMapperArray(IMAGE), fill
    )
    assert_allclose(slicer(LABELLERS[kind], outside=fill)(X, Y), oracle(X, Y), atol=1e-14)


@pytest.mark.parametrize("hint", [None, tf.Remap(1, n_inputs=3)])
@pytest.mark.parametrize("kind", LABELLERS)
def test_the_inverse_lies_in_its_region(engine, kind, hint):
    selector = slicer(LABELLERS[kind], inverse_labeller=hint)
    assert_allclose(selector.inverse(*selector(X, Y)), np.where(LIT, [X, Y], NAN))
    # In the gap, in the next slice, between two slices, and in no known slice.
    assert np.isnan(selector.inverse([2.5, 3.5, 1, 1], [1, 1, 1.5, NAN], 5)).all()


def test_the_corners_of_pixels_come_back():
    selector = slicer()
    corners = np.array([low for low, _ in EDGES.values()]), np.full(4, -0.5)
    assert_allclose(selector.inverse(*selector(*corners)), corners, atol=1e-8, rtol=0)


def test_a_slice_may_have_a_width():
    assert_allclose(slicer(tolerance=0.4).inverse(0.3, [2.3, 2.5], 0)[0], [21, NAN])


def test_jacobians():
    selector = slicer()
    assert_allclose(
        selector.jacobian([21, 29], 3), [[[0.3, 0], [0, 0], [0, 1.02]], [[NAN] * 2] * 3]
    )
    assert_allclose(selector.inverse.jacobian(0.3, 2, 3), [[1 / 0.3, 0, 0], [0, 0, 1 / 1.02]])


def test_an_output_depends_on_the_label_only_if_the_regions_differ_in_it():
    labeller = tf.Remap(0, n_inputs=3) | tf.LabelRanges({1: (0, 1), 2: (1, 2)})
    selector = tf.Selector(labeller, {n: tf.Shift(5, n, 7) for n in (1, 2)})
    assert selector.dependence.astype(int).tolist() == [[1, 0, 0], [1, 1, 0], [0, 0, 1]]
    assert selector.inverse.dependence[2].tolist() == [False, False, True]
    assert_array_equal(selector.inverse(6.5, 2, NAN), (1.5, 0, NAN))


def test_a_selector_labels_as_gwcs_ranges_do():
    ranges = {(0, 10): 2, (10, 20): 3}
    oracle = gwcs.LabelMapperRange(
        ("x", "y"),
        {ends: models.Mapping((1,)) | models.Scale(k) for ends, k in ranges.items()},
        inputs_mapping=models.Mapping((0,), n_inputs=2),
    )
    by_x = tf.LabelRanges({k: ends for ends, k in ranges.items()}, closed="neither")
    regions = {k: tf.Remap(1) | tf.Scale(k) for k in ranges.values()}
    ours = tf.Selector(tf.Remap(0, n_inputs=2) | by_x, regions, outside=0)
    assert_array_equal(ours(np.rint(X), Y), oracle(np.rint(X), Y))


def test_the_inverse_tries_about_one_region_for_each_point():
    seen = []

    class Counted(tf.Transform):
        def formula(self, x):
            return x

        def inverse_formula(self, x):
            return External(lambda x: seen.append(len(x)) or [x], 1)(x)

    ranges = {n: (n, n + 1) for n in range(300)}
    selector = tf.Selector(tf.LabelRanges(ranges), dict.fromkeys(ranges, Counted()))
    x = np.linspace(-300, 599, 3000)
    assert_array_equal(selector.inverse(x), np.where((x >= 0) & (x < 300), x, NAN))
    assert sum(seen) < 1200


def test_a_region_can_be_traced_for_its_parameters():
    selector = tf.Selector(tf.LabelRanges({1: (0, 1), 2: (1, 2)}), {1: tf.Scale(3), 2: tf.Scale(4)})

    def both_ways(x, y, factor):
        free = parts.with_parameters(
            selector, {"regions1.factors": np.array([factor], object)}, checked=False
        )
        return *free.apply(x), *free.inverse.apply(y)

    found = Evaluator.of(both_ways, 3)([0.5, 1.5, 2.5], [1.5, 7.5, 4], 5)
    assert_array_equal(found, [[1.5, 7.5, NAN], [0.5, 1.5, NAN]])


def test_survives_saving():
    assert_survives(slicer(inverse_labeller=tf.Remap(1, n_inputs=3), outside=0) & slicer().inverse)


def test_an_undefined_point_is_not_outside(engine):
    outputs = slicer(outside=-1)([9, NAN], 5)
    assert_array_equal(outputs, [[-1, NAN]] * 3)


def test_regions_in_many_dimensions_are_searched_without_a_sample_for_every_corner():
    selector = tf.Selector(tf.LabelImage(np.ones([1] * 16)), {1: tf.Shift(*range(16))})
    assert_allclose(selector.inverse(*np.arange(16) + 0.25), 0.25)
