"""A file saved by a release opens, whole, in every later one."""

import json
import re

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose

import asdf
import wcsgraph as wg
from promises.freeze import FROZEN
from promises.samples import SAMPLES, Pincushion, plain_numbers, spectral_coord
from wcsgraph import transforms as tf
from wcsgraph.asdf.extension import schemas_folder

FILES = sorted(FROZEN.glob("*/*.asdf"))
MANIFESTS = sorted((schemas_folder() / "manifests").glob("*.yaml"))
every_file = pytest.mark.parametrize("path", FILES, ids=lambda p: f"{p.parent.name}/{p.stem}")


def assert_gives_its_expected_values(wcs, path):
    expected = json.loads(path.with_suffix(".json").read_text())
    inputs, outputs = (np.array(expected[side], float) for side in ("inputs", "outputs"))
    world = wcs.pixel_to_world(*inputs)
    for found, wanted in zip(plain_numbers(world), outputs, strict=True):
        assert_allclose(found, wanted, rtol=0, atol=expected["tolerance"] * np.nanmax(abs(wanted)))
    if expected["inverts"]:
        back = wcs.world_to_pixel(*world) if isinstance(world, list) else wcs.world_to_pixel(world)
        assert_allclose(np.atleast_2d(back), inputs, rtol=0, atol=1e-9 * abs(inputs).max())


@every_file
def test_a_frozen_file_gives_its_expected_values(path):
    graph = wg.load(path)
    assert_gives_its_expected_values(graph.wcs(), path)
    # The operations that a function is traced to may change, and the file's must still run.
    if path.stem != "formula":
        assert graph.wcs() == as_wcs(SAMPLES[path.stem].value)


def as_wcs(value):
    return value if isinstance(value, wg.Wcs) else value.wcs()


@pytest.mark.parametrize("manifest", MANIFESTS, ids=lambda path: path.stem)
def test_every_tag_of_every_version_is_in_a_frozen_file(manifest):
    folder = FROZEN / manifest.stem.removeprefix("wcsgraph-")
    text = "".join(path.read_text("latin-1") for path in folder.glob("*.asdf"))
    tags = {entry["tag_uri"] for entry in yaml.safe_load(manifest.read_text())["tags"]}
    assert set(re.findall(r"!<(asdf://wcsgraph/[^>]+)>", text)) == tags


def test_no_version_has_lost_its_manifest():
    assert {f"wcsgraph-{path.parent.name}" for path in FILES} == {path.stem for path in MANIFESTS}


@pytest.mark.parametrize("path", sorted(FROZEN.glob("*/wcs.asdf")), ids=lambda p: p.parent.name)
def test_frozen_values_open_in_a_tree_of_the_users(path):
    with asdf.open(path) as file:
        wcs, line = file["wcs"], file["line"]
    assert wcs == SAMPLES["wcs"].value
    assert (type(line), line.standard_of_rest) == (type(spectral_coord()), "LSRK")
    assert line.to_value("nm").tolist() == [500.0, 656.28]
    assert line.observer.velocity.norm().to_value("km/s") == pytest.approx(20)  # the Sun's motion


@pytest.mark.parametrize("path", sorted(FROZEN.glob("*/user_*.asdf")), ids=lambda p: p.parent.name)
def test_a_frozen_class_of_the_users_works_where_it_is_not_defined(path):
    try:
        Pincushion.__qualname__ = "Other"
        graph = wg.load(path)
    finally:
        Pincushion.__qualname__ = "Pincushion"
    assert type(graph.part("it")) is tf.Formula
    assert_gives_its_expected_values(graph.wcs(), path)
