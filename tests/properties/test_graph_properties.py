"""Edits, saving and slicing, on random graphs."""

import pickle
from itertools import combinations, permutations

import networkx
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import wcsgraph as wg
from properties.random_transforms import made, polynomial, run, seeds
from support import saved_and_loaded
from wcsgraph import frames
from wcsgraph import transforms as tf

POINTS = np.random.default_rng(0).uniform(-0.3, 0.3, (2, 4))
OF_THE_PLANE = ["Rotation", "Shift", "Polynomial", "Formula"]
NUDGE = tf.Shift(0.01, -0.02)

pytestmark = pytest.mark.usefixtures("numpy_engine")


def plane(name):
    return frames.GenericFrame(name, units=("mm", "mm"))


@st.composite
def trees(draw, kinds=("Rotation", "Shift")):
    """Each new frame is joined to an earlier one, in either direction."""
    steps = []
    for k in range(1, draw(st.integers(3, 6))):
        ends = [plane(f"f{draw(st.integers(0, k - 1))}"), plane(f"f{k}")]
        source, target = ends[:: draw(st.sampled_from([1, -1]))]
        steps.append((source, made(draw(st.sampled_from(kinds)), draw(seeds)).transform, target))
    return wg.FrameGraph(steps, "f0", "f1")


@st.composite
def meshes(draw):
    pairs = list(combinations([f"f{k}" for k in range(7)], 2))
    links = draw(st.lists(st.sampled_from(pairs), min_size=5, max_size=9, unique=True))
    steps = [(plane(a), tf.Shift(2.0**k, 0), plane(b)) for k, (a, b) in enumerate(links)]
    return wg.FrameGraph(steps, *draw(st.sampled_from(links))), networkx.Graph(links)


def assert_same_routes(old, new, pairs, renamed=lambda name: name):
    for pair in pairs:
        actual = run(new.transform(*map(renamed, pair)), POINTS)
        np.testing.assert_allclose(actual, run(old.transform(*pair), POINTS), atol=1e-11)


def all_pairs(graph, without=()):
    return list(permutations([name for name in graph.frames if name not in without], 2))


def or_refused(edit):
    try:
        return edit()
    except wg.WcsError:
        assume(False)


@given(trees(), st.data())
def test_replace_changes_only_the_routes_that_share_its_steps(graph, data):
    ends = data.draw(st.sampled_from(all_pairs(graph)))
    new = or_refused(lambda: graph.replace(*ends, NUDGE))
    np.testing.assert_allclose(run(new.transform(*ends), POINTS), run(NUDGE, POINTS))
    swapped = set(graph.route(*ends))
    apart = [p for p in all_pairs(new) if len(swapped.intersection(graph.route(*p))) < 2]
    assert_same_routes(graph, new, apart)
    # With the old transform put back, no route has changed at all.
    assert_same_routes(graph, graph.replace(*ends, graph.transform(*ends)), all_pairs(new))


@given(trees(), st.data())
def test_insert_adds_its_transform_on_the_side_that_was_asked_for(graph, data):
    source, target = data.draw(st.permutations(data.draw(st.sampled_from(graph.steps))[::2]))
    new = graph.insert(source, target, plane("new"), before=NUDGE)
    for ends, expected in [("new", NUDGE), (target, NUDGE | graph.transform(source, target))]:
        np.testing.assert_allclose(run(new.transform(source, ends), POINTS), run(expected, POINTS))
    apart = [p for p in all_pairs(graph) if not {source, target} <= set(graph.route(*p))]
    assert_same_routes(graph, new, apart)


@given(trees(), st.data())
def test_remove_keeps_all_other_routes(graph, data):
    name = data.draw(st.sampled_from(list(graph.frames)[2:]))
    new = or_refused(lambda: graph.remove(name))
    assert_same_routes(graph, new, all_pairs(graph, without=[name]))


@given(trees(), trees())
def test_merge_and_rename_keep_the_routes_of_both(one, other):
    merged = one.merge(other, suffix="_b", shared=["f0"])
    assert_same_routes(one, merged, all_pairs(one))
    assert_same_routes(other, merged, all_pairs(other), lambda n: n if n == "f0" else f"{n}_b")
    swap = {"f0": "f2", "f2": "f0"}
    assert_same_routes(one, one.rename(swap), all_pairs(one), lambda n: swap.get(n, n))


@given(trees(), st.sampled_from([tf.Chain, tf.Summed]), st.booleans())
def test_removing_a_part_gives_the_graph_before_it_was_added(graph, joined, first):
    source, transform, target = graph.steps[0]
    members = [transform, NUDGE.named("nudge")][:: -1 if first else 1]
    assert graph.replace(source, target, joined(*members)).remove_part("nudge") == graph


@given(meshes())
def test_a_route_is_given_only_where_there_is_just_one(mesh):
    graph, links = mesh
    for ends in combinations(links, 2):
        paths = list(networkx.all_simple_paths(links, *ends))
        assert [graph.route(*ends, via=path[1:-1]) for path in paths] == paths
        if len(paths) == 1:
            assert graph.route(*ends) == paths[0]
        else:
            with pytest.raises(wg.WcsError, match=f"^{len(paths) or 'No'} route"):
                graph.route(*ends)


@given(meshes(), st.data())
def test_edits_never_move_the_default_route_to_another_way(mesh, data):
    graph, links = mesh
    ways = list(networkx.all_simple_paths(links, graph.source, graph.target))
    way = data.draw(st.sampled_from(ways))
    # One frame often says which way is meant, and then the edit may take that very frame away.
    telling = [n for n in way[1:-1] if sum(n in other for other in ways) == 1]
    graph = graph.with_ends(via=telling[:1] or way[1:-1])
    expected = graph.wcs().pixel_to_world_values(0, 0)
    split = graph.insert(*way[:2], plane("new"), before=tf.Identity(2))
    assert split.wcs().pixel_to_world_values(0, 0) == expected
    inner = graph.transform(way[0], way[-2], via=way[1:-2]) if len(way) > 3 else None
    edits = [lambda name=name: graph.remove(name) for name in way[1:-1]]
    edits += [lambda: graph.replace(way[0], way[-2], inner, via=way[1:-2])] * bool(inner)
    for edit in edits:
        try:
            actual = edit().wcs().pixel_to_world_values(0, 0)
        except wg.WcsError:
            continue
        assert actual == expected


def test_removing_the_frame_that_chose_the_default_route_keeps_that_route():
    steps = [(plane(a), NUDGE, plane(b)) for a, b in ["ab", "bc", "cd", "ad"]]
    graph = wg.FrameGraph(steps, "a", "d", via="b")
    for new in graph.remove("b"), graph.replace("a", "c", NUDGE | NUDGE, via="b"):
        assert new.wcs().pixel_to_world_values(0, 0) == pytest.approx((0.03, -0.06))


@settings(max_examples=settings().max_examples // 5)
@given(trees(OF_THE_PLANE))
def test_asdf_and_pickle_give_back_an_equal_graph(graph):
    ends = "f0", list(graph.frames)[-1]
    for copy in saved_and_loaded(graph), pickle.loads(pickle.dumps(graph)):
        assert copy == graph
        assert hash(copy) == hash(graph)
        assert len({run(g.transform(*ends), POINTS).tobytes() for g in (copy, graph)}) == 1


def cube(seed, order):
    """A distorted image and a spectrum, which drifts across the image for odd seeds."""
    drift = tf.Affine([[1, 0, 0], [0, 1, 0], [0.1 * (seed % 2), 0, 1]])
    image = tf.Scale(0.1, 0.1) | polynomial(np.random.default_rng(seed))
    to_sky = image | tf.TAN() | tf.SkyRotation(30, 40)
    sky, spectrum = frames.CelestialFrame("sky", "icrs"), frames.GenericFrame("z", units=("m",))
    step = tf.Remap(*order) | drift | (to_sky & tf.LogAxis(50))
    detector = frames.PixelFrame("detector", (9, 8, 7))
    return wg.FrameGraph([(detector, step, frames.CompositeFrame("world", [sky, spectrum]))]).wcs()


indices = st.tuples(*[st.slices(7) | st.integers(-7, 6)] * 3)


@given(st.builds(cube, seeds, st.permutations(range(3))), indices)
def test_a_slice_equals_its_parent_at_the_same_pixels(wcs, index):
    old = [axis[index] for axis in np.indices(wcs.array_shape)]
    assume(old[0].ndim and old[0].size)
    steps = [item.step or 1 if isinstance(item, slice) else 1 for item in index]
    centres = [at + (step - np.sign(step)) / 2 for at, step in zip(old, steps, strict=True)]
    expected = wcs.pixel_to_world_values(*centres[::-1])
    cut, new = wcs[index], np.indices(old[0].shape)[::-1]
    assert cut.array_shape == old[0].shape
    actual = cut.pixel_to_world_values(*new)
    actual = [actual] if cut.world_n_dim == 1 else actual
    kept = {1: expected[2:], 2: expected[:2], 3: expected}[cut.world_n_dim]
    np.testing.assert_allclose(actual, kept, rtol=1e-13)
    back = np.reshape(cut.world_to_pixel_values(*actual), new.shape)
    np.testing.assert_allclose(back, new, atol=1e-8)
