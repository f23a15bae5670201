import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.wcs import WCS
from numpy.testing import assert_allclose, assert_array_equal

import wcsgraph as wg
from support import header
from wcsgraph import frames
from wcsgraph import transforms as tf
from wcsgraph.engine.function import External

FIELD = frames.GenericFrame("field", units=("deg", "deg"))
SKY = frames.CelestialFrame("sky")
SCALE = tf.Scale(0.01, 0.01)
POINTING = tf.projection("TAN") | tf.SkyRotation(30, 40)


def camera(corners, pointing=POINTING, scale=SCALE):
    chips = [
        (frames.PixelFrame(f"chip{n}", shape=(100, 100)), tf.Shift(*corner) | scale, FIELD)
        for n, corner in enumerate(corners)
    ]
    return wg.FrameGraph([*chips, (FIELD, pointing, SKY)])


def grid(count):
    return [(110.0 * (n // 14) - 770, 110.0 * (n % 14) - 770) for n in range(count)]


def test_overlapping_exposures_at_the_wrap_and_the_pole_agree_with_wcslib():
    centres = [(0, 0), (359.6, 0.3), (0, 90), (120, 89.45), (200, 89.6), (180, 0), (10, -90)]
    pixels = tf.Shift(-500, -500) | tf.Scale(-0.001, 0.001) | tf.projection("TAN")
    graph = wg.FrameGraph(
        (frames.PixelFrame(f"e{n}", shape=(1000, 1000)), pixels | tf.SkyRotation(*centre), SKY)
        for n, centre in enumerate(centres)
    )
    rng = np.random.default_rng(0)
    near = SkyCoord(np.repeat(centres, 2000, axis=0), unit="deg")
    stars = near.directional_offset_by(*rng.uniform(0, [360, 1], (14000, 2)).T * u.deg)
    found = graph.locate((stars.ra.deg - 360 * rng.integers(0, 2, 14000), stars.dec.deg))
    inside = []
    for n, (lon, lat) in enumerate(centres):
        expected = np.array(WCS(header(CRVAL1=lon, CRVAL2=lat, LONPOLE=180)).world_to_pixel(stars))
        inside.append((abs(expected - 499.5) < 500).all(axis=0))
        which, pixel = found.on(f"e{n}")
        assert_array_equal(which, np.flatnonzero(inside[-1]))
        assert_allclose(pixel, expected[:, which], atol=1e-6, rtol=0)
    assert_array_equal(found.count, np.sum(inside, axis=0))
    assert_array_equal(found.index, np.where(found.count, np.argmax(inside, axis=0), -1))
    assert found.count.max() > 1


def test_objects_shapes_gaps_and_order():
    graph = camera([(0, 0), (50, 0), (300, 0)])
    x, y = [[0.1, 0.7, 2.0], [3.5, np.nan, 1.2]], 0.2
    stars = graph.wcs("field", "sky").pixel_to_world(x, y).galactic
    for found in (graph.locate(stars), graph.locate((x, y), "field")):
        assert found.detector.tolist() == [["chip0", "chip0", ""], ["chip2", "", "chip1"]]
        assert found.count.tolist() == [[1, 2, 0], [1, 0, 1]]
        assert_allclose(found.pixels[0], [[10, 70, np.nan], [50, np.nan, 70]])
    assert graph.locate(stars[0, 1], detectors=["chip1", "chip0"]).detector == "chip1"
    assert graph.locate(([], [])).index.shape == (0,)


def test_a_point_must_be_within_both_the_shape_and_the_bounds():
    chip = frames.PixelFrame("chip0", shape=(100, 100), bounds=[(-20, 50), None])
    graph = camera([(0, 0)]).replace_frame(chip)
    found = graph.locate(([-0.1, 0.5, 0.6, 0.1], [0.1, 0.1, 0.1, 1.1]), "field")
    assert found.count.tolist() == [0, 1, 0, 0]


def test_a_detector_that_samples_cannot_outline_still_gets_its_stars():
    speck = np.ones((100, 100), int)
    speck[41, 41] = 2
    jumping = tf.Selector(tf.LabelImage(speck), {1: SCALE, 2: tf.Shift(900, 0) | SCALE})
    found = camera([(0, 0)], scale=jumping).locate((9.41, 0.41), "field")
    assert_allclose(found.pixels, (41, 41))


def test_the_sky_alone_finds_a_detector_but_not_a_plane_of_a_cube():
    world = frames.CompositeFrame("world", [SKY, frames.SpectralFrame("spectrum")])
    cube, image = frames.PixelFrame("cube", shape=(9, 9, 9)), frames.PixelFrame("image", (9, 9))
    step = SCALE | POINTING
    graph = wg.FrameGraph([(cube, step & tf.Identity(), world), (image, step, "sky")])
    assert_allclose(graph.locate(step(1, 2), "sky", detectors=["image"]).pixels, (1, 2))
    with pytest.raises(wg.WcsError, match="does not determine"):
        graph.locate((30, 40), "sky", detectors=["cube"])
    with pytest.raises(wg.WcsError, match="same number of axes"):
        graph.locate((30, 40), "sky")
    with pytest.raises(wg.WcsError, match="no edges"):
        camera([(0, 0)]).locate((30, 40), detectors="field")


def counted(seen):
    class Counted(tf.Transform):
        def formula(self, x, y):
            return x, y

        def inverse_formula(self, x, y):
            return External(lambda x, y: seen.append(len(x)) or (x, y), 2)(x, y)

    return Counted()


def test_shared_steps_run_once_and_detectors_see_only_near_stars():
    shared, own = [], []
    graph = camera(grid(189), counted(shared) | POINTING, SCALE | counted(own))
    found = graph.locate(POINTING(*np.random.default_rng(1).uniform(-7, 7, (2, 5000))))
    assert sum(shared) == 5000
    assert 3000 < found.count.sum() <= sum(own) < 6000


def test_189_detectors_share_a_kernel_a_swap_and_a_place_in_the_file(tmp_path):
    moved = camera(grid(189)).replace("field", "sky", tf.projection("TAN") | tf.SkyRotation(31, 41))
    routes = [moved.transform(f"chip{n}", "sky") for n in range(189)]
    centres = [route(-x, -y) for route, (x, y) in zip(routes, grid(189), strict=True)]
    assert_allclose(centres, [(31, 41)] * 189)
    assert len({route._values._structure for route in routes}) == 1

    moved.save(tmp_path / "camera.asdf")
    text = (tmp_path / "camera.asdf").read_bytes()
    assert text.count(b"tags/scale-") == text.count(b"tags/sky_rotation-") == 1
    loaded = wg.load(tmp_path / "camera.asdf")
    assert loaded == moved
    assert len({id(step.transform.parts[1]) for step in loaded.steps[:189]}) == 1
