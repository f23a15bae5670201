"""Instruments of many detectors or slices: saving, loading, locating stars, and selecting regions.

Times are the best of a few runs, in seconds of this process's CPU, on one thread. Both libraries
validate what they write and read against their schemas.
"""

import tempfile
import time
from pathlib import Path

import astropy.units as u
import gwcs
import numpy as np
from astropy.coordinates import ICRS
from astropy.modeling import models

import asdf
import wcsgraph as wg
from wcsgraph import frames
from wcsgraph import transforms as tf

SIZE, DEGREE, SCALE = 2048, 5, 1e-4
POWERS = [(i, j) for i in range(DEGREE + 1) for j in range(DEGREE + 1 - i)]
rng = np.random.default_rng(0)


def best(work, repeats=3):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def distortions(count):
    """For each detector of a square mosaic, the terms from its pixels to the field in degrees."""
    side = int(np.ceil(np.sqrt(count)))
    found = []
    for n in range(count):
        x, y = ({p: rng.normal() * SCALE / SIZE ** sum(p) for p in POWERS} for _ in "xy")
        x[1, 0] = y[0, 1] = SCALE
        x[0, 0], y[0, 0] = (1.05 * SIZE * SCALE * (k - side / 2) for k in divmod(n, side))
        found.append((x, y))
    return found


def our_camera(terms):
    field = frames.GenericFrame("field", units=("deg", "deg"))
    steps = [
        (frames.PixelFrame(f"chip{n}", shape=(SIZE, SIZE)), tf.Polynomial(*pair), field)
        for n, pair in enumerate(terms)
    ]
    pointing = tf.projection("TAN") | tf.SkyRotation(30, 40)
    return wg.FrameGraph([*steps, (field, pointing, frames.CelestialFrame("sky"))])


def gwcs_camera(terms):
    """A WCS for each detector. They share objects, which asdf then stores once, as it does ours."""
    field = gwcs.Frame2D(name="field", unit=(u.deg, u.deg))
    sky = gwcs.CelestialFrame(name="sky", reference_frame=ICRS())
    pointing = models.Pix2Sky_TAN() | models.RotateNative2Celestial(30, 40, 180)
    copy = models.Mapping((0, 1, 0, 1))
    camera = []
    for n, pair in enumerate(terms):
        x, y = (
            models.Polynomial2D(DEGREE, **{f"c{i}_{j}": c for (i, j), c in one.items()})
            for one in pair
        )
        chip = gwcs.Frame2D(name=f"chip{n}", unit=(u.pix, u.pix))
        camera.append(gwcs.WCS([(chip, copy | x & y), (field, pointing), (sky, None)]))
    return camera


def load_gwcs(path):
    with asdf.open(path, lazy_load=False, memmap=False) as file:
        return file["wcs"]


def saving_and_loading(folder):
    path = folder / "camera.asdf"
    terms = distortions(100)
    ours, theirs, large = our_camera(terms), gwcs_camera(terms), our_camera(distortions(1000))
    assert np.allclose(ours.transform("chip7", "sky")(5, 9), theirs[7](5, 9), rtol=0, atol=1e-11)
    rows = {
        "gwcs, 100": (lambda: asdf.AsdfFile({"wcs": theirs}).write_to(path), load_gwcs),
        "wcsgraph, 100": (lambda: ours.save(path, overwrite=True), wg.load),
        "wcsgraph, 1000": (lambda: large.save(path, overwrite=True), wg.load),
    }

    def once(save, load):
        return best(save, 1), best(lambda: load(path), 1)

    times = np.min([[once(*work) for work in rows.values()] for _ in range(5)], axis=0)
    print(f"{'detectors':16}    save    load")
    for name, (save, load) in zip(rows, times, strict=True):
        print(f"{name:16}{save:8.3f}{load:8.3f}")
    assert wg.load(path) == large
    print("{:16}{:8.1f}{:8.1f}   target: 3 or more".format("gwcs / wcsgraph", *times[0] / times[1]))
    print("{:16}{:8.1f}{:8.1f}   target: 12 or less".format("1000 / 100", *times[2] / times[1]))


def locating(n_stars=10**6):
    camera = our_camera(distortions(189))
    stars = camera.transform("field", "sky")(*rng.uniform(-1.6, 1.6, (2, n_stars)))
    first, warm = best(lambda: camera.locate(stars), 1), best(lambda: camera.locate(stars))
    one = best(lambda: camera.transform("sky", "chip90")(*stars))
    print(f"\nlocate {n_stars} stars on 189 detectors: {first:.2f} s at first, then {warm:.2f} s")
    print(f"all the stars through one detector's route: {one:.2f} s")


def selecting(n_points=10**6):
    print("\nslices    forward  inverse  off the slices   ns a point")
    for count in (3, 30, 300):
        image = np.tile(np.repeat(np.arange(1, count + 1), 8), (64, 1))
        regions = {
            n + 1: tf.Affine([[1, 0.01], [0.02, 1]], [-8 * n, 100 * n]) for n in range(count)
        }
        selector = tf.Selector(tf.LabelImage(image), regions)
        pixels = rng.uniform(0, 8 * count - 1, n_points), rng.uniform(0, 63, n_points)
        x, y = selector(*pixels)
        assert np.allclose(selector.inverse(x, y), pixels)
        work = [(selector, pixels), (selector.inverse, (x, y)), (selector.inverse, (x, y + 70))]
        times = [best(lambda t=t, at=at: t(*at)) * 1e9 / n_points for t, at in work]
        print("{:6}{:11.0f}{:9.0f}{:16.0f}".format(count, *times))


if __name__ == "__main__":
    with wg.options(threads=1), tempfile.TemporaryDirectory() as folder:
        saving_and_loading(Path(folder))
        locating()
        selecting()
