"""What a message advises can be done with the flags that it names."""

import re
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from astropy.wcs import WCS
from numpy.testing import assert_allclose

import wcsgraph as wg
from support import header, sip_header
from wcsgraph import frames
from wcsgraph import transforms as tf

COMMANDS = [
    "show FILE",
    "check FILE",
    "transform FILE 1 2",
    "convert FILE out.asdf",
    "diff FILE FILE",
    "plot FILE -o out.svg",
    "fit stars.csv --start FILE",
]


def point(result):
    return np.loadtxt(result.stdout.splitlines())


@pytest.mark.parametrize("command", COMMANDS)
def test_a_missing_table_is_ignored_as_advised(run, refusal, command):
    cards = header(CPDIS1="Lookup")
    for record in ("EXTVER: 1", "NAXES: 2", "AXIS.1: 1", "AXIS.2: 2"):
        cards.append(("DP1", record))
    cards.totextfile("h.hdr")
    Path("stars.csv").write_text("x,y,ra,dec\n500,500,30,40\n500,600,30,40.1\n")
    line = command.replace("FILE", "h.hdr")
    advice = re.search(r"add (--ignore cpdis) ", refusal(line))
    run(f"{line} {advice[1]}")


def test_sip_that_ctype_does_not_ask_for(run, wcslib):
    cards = sip_header(A_2_0=1e-5)
    distorted = WCS(cards).all_pix2world(0, 0, 0)
    cards.update(CTYPE1="RA---TAN", CTYPE2="DEC--TAN")
    cards.totextfile("h.hdr")
    assert re.search("--sip .* --no-sip", run("transform h.hdr 0 0").stderr)
    for flag, expected in ("--sip", distorted), ("--no-sip", wcslib.all_pix2world(0, 0, 0)):
        result = run(f"transform h.hdr 0 0 --quiet {flag}")
        assert_allclose(point(result), expected, rtol=1e-13)
        assert result.stderr == ""


def test_flags_for_keywords_are_not_dropped_in_silence(run):
    run("convert image.fits")
    assert "don't apply to the ASDF" in run("transform image.asdf 0 0 --no-sip").stderr


@pytest.mark.parametrize("columns", ["c,d", "3,4"])
def test_an_event_list_with_two_skies(run, refusal, columns):
    axes = zip("abcd", ["RA---TAN", "DEC--TAN"] * 2, [10.0, 20.0, 30.0, 40.0], strict=True)
    table = [
        fits.Column(name, "E", coord_type=kind, coord_ref_value=value, coord_ref_point=1.0)
        for name, kind, value in axes
    ]
    fits.BinTableHDU.from_columns(table).writeto("events.fits")
    assert "with --wcs-columns" in refusal("transform events.fits 0 0")
    assert_allclose(point(run(f"transform events.fits 0 0 --wcs-columns {columns}")), [30, 40])


@pytest.mark.parametrize("command", COMMANDS[:-1])
def test_one_of_two_routes(run, command):
    detector = frames.PixelFrame("detector", (4, 4))
    a, b = (frames.GenericFrame(name, ("mm", "mm")) for name in "ab")
    steps = [(detector, tf.Shift(1, 1), b), (detector, tf.Shift(2, 2), a), (a, tf.Shift(3, 3), b)]
    wg.FrameGraph(steps).save("two.asdf")
    result = run(f"{command.replace('FILE', 'two.asdf')} --via a")
    assert "routes lead" not in result.output
    if command.startswith("transform"):
        assert_allclose(point(result), [6, 7])
        assert_allclose(point(run("transform two.asdf 1 2 --via ''")), [2, 3])


def test_a_field_too_wide_for_a_plane(run, refusal):
    header(CDELT1=1.0, CDELT2=1.0).totextfile("wide.hdr")
    line = "plot wide.hdr --kind distortion -o a.svg"
    assert "--step" in refusal(line)
    run(f"{line} --step detector,intermediate_world")
