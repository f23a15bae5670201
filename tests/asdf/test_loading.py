"""`load` on files of all forms: old, packed, crowded and broken."""

import gzip
import io
import subprocess
import sys

import gwcs
import numpy as np
import pytest
from astropy.io import fits
from astropy.modeling import models as m
from gwcs import coordinate_frames as cf

import asdf
import wcsgraph as wg
from support import GWCS_DATA, header
from wcsgraph import frames, load_transform
from wcsgraph import transforms as tf

START = "#ASDF 1.0.0\n#ASDF_STANDARD 1.2.0\n%YAML 1.1\n%TAG ! tag:stsci.edu:asdf/\n---\n"
SHIFT = "!transform/shift-1.0.0 {offset: 1}"


def old_wcs(transform, first="detector", last="world", more=""):
    step = "!<tag:stsci.edu:gwcs/step-1.0.0>"
    return (
        f"{START}{more}wcs: !<tag:stsci.edu:gwcs/wcs-1.0.0>\n  name: ''\n  steps:\n"
        f"  - {step} {{frame: {first}, transform: {transform}}}\n"
        f"  - {step} {{frame: {last}}}\n...\n"
    )


@pytest.fixture
def file(tmp_path):
    def write(content):
        (tmp_path / "some.file").write_bytes(content.encode() if type(content) is str else content)
        return tmp_path / "some.file"

    return write


def written(tree, **options):
    asdf.AsdfFile(tree).write_to(buffer := io.BytesIO(), **options)
    return buffer.getvalue()


def sheared():
    model = m.AffineTransformation2D([[1.25, 2], [0, 1]])
    return gwcs.WCS(model, cf.Frame2D(name="detector"), cf.Frame2D(name="world"))


def own_graph():
    ends = [frames.GenericFrame(name, units="m") for name in "ab"]
    return wg.FrameGraph([(ends[0], tf.LookupTable(np.arange(30.0) * 1.25), ends[1])])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"all_array_compression": "zlib"},
        {"all_array_compression": "bzp2"},
        {"all_array_storage": "inline"},
        {"pad_blocks": True},
    ],
    ids=str,
)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_each_way_of_storing_arrays(file, options, pack):
    graph = wg.load(file(pack(written({"wcs": sheared()}, **options))))
    assert graph.wcs().pixel_to_world_values(4, 1) == (7, 1)


def test_arrays_in_files_beside_it(tmp_path):
    asdf.AsdfFile({"wcs": own_graph()}).write_to(tmp_path / "a.asdf", all_array_storage="external")
    assert wg.load(tmp_path / "a.asdf") == own_graph()


def in_fits(text, *hdus):
    extension = fits.ImageHDU(np.frombuffer(text.encode(), np.uint8), name="ASDF")
    primary = fits.PrimaryHDU(np.zeros((2, 2)), header(DATAMODL="ImageModel"))
    fits.HDUList([primary, *hdus, extension]).writeto(buffer := io.BytesIO())
    return buffer.getvalue()


def test_asdf_in_fits_wins_over_keywords_and_finds_its_hdus(file):
    array = (
        "!core/ndarray-1.0.0 {source: 'fits:LUT,2', datatype: float64, byteorder: big, shape: [3]}"
    )
    tables = [fits.ImageHDU(np.array([1.0, 2, 4]) * k, name="LUT", ver=k) for k in (1, 2)]
    content = in_fits(old_wcs(f"!transform/tabular-1.2.0 {{lookup_table: {array}}}"), *tables)
    assert wg.load(file(content)).wcs().pixel_to_world_values(1.5) == 6
    assert "celestial" in wg.load(file(content), key=0).frames
    assert "celestial" in wg.load(file(in_fits(START + "a: 1\n...\n"))).frames
    with pytest.raises(wg.WcsError, match="truncated"):
        wg.load(file(content[: 3 * 2880 + 8]))


def test_keys_choose_among_several(file):
    path = file(written({"slits": [{"wcs": sheared()}], "mine": own_graph(), "n": 1}))
    assert wg.load(path, key="mine") == own_graph()
    assert wg.load(path, key="slits.0.wcs").source == "detector"
    for key in (None, "slits.1.wcs", "n"):
        with pytest.raises(wg.WcsError, match=r"key=`: mine, slits\.0\.wcs"):
            wg.load(path, key=key)


def test_bare_transforms(file):
    path = file(written({"theirs": m.Shift(2), "ours": tf.Scale(3)}))
    assert (load_transform(path, "theirs") | load_transform(path, "ours"))(1) == 9
    with pytest.raises(wg.WcsError, match="load_transform"):
        wg.load(path)


def test_the_oldest_bounding_box_lists_the_last_axis_first(file):
    model = "!transform/identity-1.0.0 {n_dims: 2, bounding_box: [[0, 5], [1, 20]]}"
    assert wg.load(file(old_wcs(model))).frames["detector"].bounds == ((1, 20), (0, 5))


@pytest.mark.parametrize(("version", "symbol"), [("0.18.3", "Q"), ("0.19.0", "I")])
def test_old_gwcs_counted_stokes_from_zero(file, version, symbol):
    history = f"history: {{extensions: [{{software: {{name: gwcs, version: {version}}}}}]}}\n"
    stokes = "!<tag:stsci.edu:gwcs/stokes_frame-1.0.0> {name: stokes}"
    graph = wg.load(file(old_wcs(SHIFT, last=stokes, more=history)))
    assert graph.wcs().pixel_to_world(0).symbol == symbol


def test_a_third_part_and_a_long_chain_are_read(file):
    model = f"!transform/compose-1.0.0 {{forward: [{SHIFT}, {SHIFT}, {SHIFT}]}}"
    for _ in range(397):
        model = f"!transform/compose-1.0.0 {{forward: [{model}, {SHIFT}]}}"
    assert wg.load(file(old_wcs(model))).wcs().pixel_to_world_values(0) == 400


def test_what_is_beside_the_wcs_is_never_touched(file):
    more = (
        "odd: !<tag:example.org:odd/thing-1.0.0> {a: 1}\n"
        "data: !core/ndarray-1.0.0 {source: 7, datatype: float64, shape: [99999, 99999]}\n"
    )
    assert wg.load(file(old_wcs(SHIFT, more=more))).wcs().pixel_to_world_values(1) == 2


def test_other_packages_are_not_imported(tmp_path):
    code = (
        "import sys, wcsgraph as wg\n"
        "wg.load(sys.argv[1]).save(sys.argv[2]); wg.load(sys.argv[2])\n"
        "slow = {'gwcs', 'asdf_astropy.extensions', 'stdatamodels', 'dkist', 'sunpy'}\n"
        "sys.exit(str(slow & set(sys.modules)) if slow & set(sys.modules) else 0)"
    )
    paths = GWCS_DATA / "nircamwcs.asdf", tmp_path / "own.asdf"
    subprocess.run([sys.executable, "-c", code, *map(str, paths)], check=True)


def bomb():
    lines = [f"a0: &a0 {SHIFT}"]
    lines += [
        f"a{k + 1}: &a{k + 1} !transform/compose-1.0.0 {{forward: [*a{k}, *a{k}]}}"
        for k in range(50)
    ]
    return old_wcs("*a50", more="\n".join(lines) + "\n")


def table(array):
    return old_wcs(f"!transform/tabular-1.2.0 {{lookup_table: !core/ndarray-1.0.0 {{{array}}}}}")


def own(old=b"", new=b""):
    return written({"wcs": own_graph()}).replace(old, new)


BROKEN = {
    "closing line": lambda: old_wcs(SHIFT)[:-30],
    "truncated within block": lambda: own()[: own().index(b"\xd3BLK") + 100],
    "block 0 is missing": lambda: own()[: own().index(b"\xd3BLK")],
    "checksum": lambda: own(np.float64(1.25).tobytes(), np.float64(1.5).tobytes()),
    "damaged": lambda: gzip.compress(own())[:-200],
    "YAML is damaged": lambda: old_wcs("{{"),
    "schema": lambda: own(b"source: a", b"source: 3"),
    "newer version": lambda: own(b"lookup_table-1.0.0", b"lookup_table-2.0.0"),
    "newer format": lambda: own(b"#ASDF 1.0.0", b"#ASDF 2.0.0"),
    "aliases expand": bomb,
    "nest": lambda: old_wcs("[" * 10**5 + "]" * 10**5),
    "holds itself": lambda: old_wcs("&me !transform/compose-1.0.0 {forward: [*me, *me]}"),
    "holds no WCS": lambda: START + "a: 1\n...\n",
    "`offset` is missing": lambda: old_wcs("!transform/shift-1.0.0 {}"),
    "`offset` is unusable": lambda: old_wcs("!transform/shift-1.0.0 {offset: unknown}"),
    "singular": lambda: old_wcs("!transform/affine-1.0.0 {matrix: [[1, 2], [2, 4]]}"),
    "number of axes": lambda: old_wcs("!transform/identity-1.0.0 {n_dims: 100000000}"),
    "shift-9.0.0": lambda: old_wcs("!transform/shift-9.0.0 {offset: 1}"),
    "new-1.0.0.*package dkist": lambda: old_wcs("!<asdf://dkist.nso.edu/tags/new-1.0.0> {}"),
    "not a file beside": lambda: table(
        "source: ../a.asdf, datatype: int8, byteorder: big, shape: [2]"
    ),
    "above the limit": lambda: table("data: [a, b], datatype: [ucs4, 400000000]"),
    "python/object": lambda: old_wcs("!!python/object/apply:this.s []"),
}


@pytest.mark.parametrize("cause", BROKEN)
def test_broken_files_are_refused_by_name(file, cause):
    with pytest.raises(wg.WcsError, match=rf"some\.file\. .*{cause}"):
        wg.load(file(BROKEN[cause]()))


def test_saving_over_the_file_that_it_came_from(file):
    path = file(own())
    wg.load(path).save(path, overwrite=True)
    assert wg.load(path) == own_graph()


def test_a_whole_wcs_needs_no_closing_line(file):
    content = written({"wcs": sheared()}, all_array_storage="inline")
    with pytest.warns(wg.WcsWarning, match="no closing line"):
        graph = wg.load(file(content.removesuffix(b"...\n")))
    assert graph == wg.load(file(content))
    with pytest.raises(wg.WcsError, match="truncated"):
        wg.load(file(content[: content.rindex(b"\n  - ") + 1]))
