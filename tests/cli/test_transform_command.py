import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.wcs import WCS
from numpy.testing import assert_allclose

import wcsgraph as wg
from support import header
from wcsgraph import frames
from wcsgraph import transforms as tf


def numbers(result):
    return np.loadtxt(result.stdout.splitlines(), ndmin=2)


@pytest.mark.parametrize("origin", [0, 1])
def test_arguments_may_be_negative_and_count_from_either_origin(run, wcslib, origin):
    result = run(f"transform image.fits -1.5 -2e1 --origin {origin} 300 -.5")
    expected = wcslib.all_pix2world([[-1.5, -20], [300, -0.5]], origin)
    assert_allclose(numbers(result), expected, rtol=0, atol=1e-11)
    assert f"first pixel's centre is {origin}" in result.stderr
    back = run(f"transform image.fits --inverse --origin {origin} --quiet", input=result.stdout)
    assert_allclose(numbers(back), [[-1.5, -20], [300, -0.5]], atol=1e-8)
    assert back.stderr == ""


def test_the_origin_moves_pixels_and_not_offsets(run, refusal, chips):
    to = "transform 'chips.fits[SCI,1]' 601 501 --origin 1 --to"
    assert_allclose(numbers(run(f"{to} undistorted")), [[601.1, 501]])
    assert_allclose(numbers(run(f"{to} intermediate_pixel")), [[100.1, 0]], atol=1e-12)
    assert "leave out --origin" in refusal("transform image.fits 1 2 --from native --origin 1")


@pytest.mark.parametrize("inside", ["SCI,2", "sci, 2", "2"])
def test_selectors(run, chips, inside):
    expected = WCS(chips[1]).all_pix2world([[10, 20]], 0)
    assert_allclose(numbers(run(f"transform 'chips.fits[{inside}]' 10 20")), expected, atol=1e-11)


def test_several_wcss_are_listed_and_never_guessed(refusal, chips):
    assert "[SCI,1] [SCI,2]" in refusal("transform chips.fits 1 2")


@pytest.mark.parametrize("way", ["--inverse", "--from world", "--from celestial", "--to detector"])
def test_ways_to_go_back(run, way):
    assert_allclose(numbers(run(f"transform image.fits 30 40 {way}")), [[500, 500]])


@pytest.mark.parametrize(
    "typed",
    [
        "02h00m36s -00d30m00s",
        "2h0.6m -0d30m",
        "02H00M36S -00D30M00S",
        "30d09m00s -0:30:00",
        "02:00:36 -00:30:00 --units hour,deg",
        "30:09:00 -00:30 --units deg,deg",
        "'02 00 36.0' '-00 30 00' --units h,d",
        "30°09′00″ −0°30′",
        "'2 h 00 min 36 s' -0°30´00´´",
        "2.01h -0.5deg",
        "2.01 -30 --units hourangle,arcmin",
        "3.015D1 -1800arcsec",
    ],
)
def test_spellings_of_one_position(run, typed):
    (point,) = run(f"transform image.fits --inverse --json {typed}").json["points"]
    assert_allclose(point["input"], [30.15, -0.5], rtol=1e-14)


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("02:00:36 +40:00:00", "hours or degrees"),
        ("30d09 40", "minutes or an exponent"),
        ("02h61m00s 40", "under 60"),
        ("25h00m00s 40", "can't be in hours"),
        ("30 2h00m00s", "can't be in hours"),
        ("30 00:30:00S", "south"),
        ("30 00d30m00S", "south"),
        ("30 40 --units h,deg", "beyond 24 hours"),
        ("020036.0 40", "more than two turns"),
        ("2.0036 40 --units hms,deg", "three parts"),
        ("30 123", "latitude beyond 90"),
        ("30 40 50", "2 values for each point"),
        ("30 40nm", "is not a value of dec"),
        ("30 4_0", "is not a value of dec"),
        ("30 40 --units nm,deg", "does not convert"),
        ("30 40 --frm world", "No such option: --frm"),
    ],
)
def test_values_that_are_refused(refusal, typed, cause):
    assert cause in refusal(f"transform image.fits --inverse {typed}")


def test_sexagesimal_output_is_what_astropy_reads(run, wcslib):
    header(CRVAL1=0.0, CRVAL2=0.0).totextfile("zero.hdr")
    lines = run("transform zero.hdr 500.000000001 500 400 400 --sexagesimal").stdout.splitlines()
    assert lines[0] == "00h00m00.000000s +00d00m00.00000s"  # rounding carries into the hours
    expected = WCS(header(CRVAL1=0.0, CRVAL2=0.0)).pixel_to_world(400, 400)
    assert SkyCoord(lines[1]).separation(expected) < 2e-5 * u.arcsec


def test_a_point_with_no_result_is_null_and_explained(run):
    result = run("transform image.fits --inverse 210 -40 30 40 --json")
    assert result.json["points"][0]["output"] == [None, None]
    assert "No result for 1 of 2 points: 1 where the WCS is not defined" in result.stderr


def test_a_spectrum_with_bounds_and_units(run):
    detector = frames.PixelFrame("detector", (100,), bounds=(0, 99))
    steps = [(detector, tf.Scale(2) | tf.Shift(500), frames.SpectralFrame("spectrum", "nm"))]
    wg.FrameGraph(steps).save("line.asdf")
    assert_allclose(numbers(run("transform line.asdf --inverse 0.52um 5400Angstrom")).T, [[10, 20]])
    assert "out of bounds" in run("transform line.asdf 200").stderr
    assert numbers(run("transform line.asdf 200 --unbounded")) == 900
