import numpy as np
import pytest
from astropy.wcs import WCS
from numpy.testing import assert_allclose

import asdf
import wcsgraph as wg
from support import GWCS_DATA, header, sip_header
from wcsgraph import frames
from wcsgraph import transforms as tf


def saved(cards, name="h.hdr"):
    cards.totextfile(name)
    return name


def test_show_agrees_with_wcslib(run):
    cards = header(CROTA2=25.0, CDELT2=0.002)
    (route,) = run(f"show {saved(cards)} --json").json[0]["routes"]
    oracle = WCS(cards)
    centre, up = oracle.pixel_to_world(499.5, [499.5, 499.501])
    assert_allclose(route["world"], [centre.ra.deg, centre.dec.deg], rtol=1e-13)
    assert_allclose(route["scale_arcsec"], [3.6, 7.2], rtol=1e-6)
    assert_allclose(route["position_angle_deg"], centre.position_angle(up).deg, atol=1e-5)
    assert route["mirrored"] is False
    corners = oracle.calc_footprint(center=False)[[0, 3, 2, 1]]
    assert_allclose(route["footprint"], corners, rtol=1e-13)


def test_show_in_words(run):
    text = run("show image.fits").stdout
    for expected in ("intermediate_world", "TAN", "02h00m00.157s", "3.6 x 3.6 arcsec", "footprint"):
        assert expected in text
    assert "east is clockwise" in run(f"show {saved(header(CDELT1=0.001))}").stdout


def test_show_lists_every_wcs(run, chips):
    assert [wcs["wcs"] for wcs in run("show chips.fits --json").json] == [
        "chips.fits[SCI,1]",
        "chips.fits[SCI,2]",
    ]
    graph = wg.load("image.fits")
    asdf.AsdfFile({"a": {"b": graph}, "c": graph.wcs()[:10, :20]}).write_to("two.asdf")
    first, second = run("show two.asdf --json").json
    assert (first["wcs"], second["wcs"]) == ("two.asdf[a.b]", "two.asdf[c]")
    assert run("show two.asdf[c] --json").json[0]["routes"][0]["pixel"] == [9.5, 4.5]


def test_show_without_a_shape_or_a_sky(run):
    name = saved(header(NAXIS=None, NAXIS1=None, NAXIS2=None, CTYPE1="FREQ", CTYPE2="STOKES"))
    assert "no shape is known" in run(f"show {name}").stdout
    (route,) = run(f"show {name} --json --shape 10,4").json[0]["routes"]
    assert route["footprint"] is route["scale_arcsec"] is None
    assert_allclose(route["ranges"]["frequency"], [30.4905, 30.5005])


def test_show_a_whole_sky_and_a_gwcs_file(run):
    name = saved(header(CTYPE1="GLON-AIT", CTYPE2="GLAT-AIT", CDELT1=-0.33, CDELT2=0.17))
    assert run(f"show {name} --json").json[0]["routes"][0]["footprint"] == [[None, None]] * 4
    assert "v2v3" in run(f"show {GWCS_DATA / 'miriwcs.asdf'}").stdout


@pytest.mark.parametrize("command", ["show", "check", "transform --to nowhere"])
def test_names_from_files_stay_text(run, command):
    world = frames.GenericFrame("[red]\x1b[2J[/x]", ("m", "m"))
    wg.FrameGraph([(frames.PixelFrame("detector", (4, 4)), tf.Shift(1, 1), world)]).save("a.asdf")
    output = run(f"{command} a.asdf", 2 if "nowhere" in command else 0).output
    assert "[red]\\x1b[2J[/x]" in output
    assert "\x1b" not in output


def test_check_passes_a_sound_header(run):
    (report,) = run(f"check {saved(sip_header(A_2_0=1e-5))} --json").json
    assert report["verdict"] == "ok"
    assert report["routes"][0]["round_trip"] < 1e-7
    assert report["routes"][0]["folded"] == 0


def test_check_finds_a_fold(run):
    # du/dx = 1 + 4e-3 u is negative for u < -250: a quarter of the detector.
    name = saved(sip_header(A_2_0=2e-3))
    (route,) = run(f"check {name} --json", 1).json[0]["routes"]
    assert route["folded"] / route["points"] == pytest.approx(0.25, abs=0.01)
    assert "folds over itself" in run(f"check {name}", 1).stdout


def test_a_pole_and_the_rim_of_the_sky_are_no_fold(run):
    run(f"check {saved(header(CRVAL2=90.0))}")
    sky = header(CTYPE1="GLON-AIT", CTYPE2="GLAT-AIT", CDELT1=-0.33, CDELT2=0.17)
    assert "more have no coordinates" in run(f"check {saved(sky, 'sky.hdr')}").stdout


def test_a_map_that_goes_round_again_is_noted_and_no_fault(run):
    name = saved(header(CTYPE1="GLON-CAR", CTYPE2="GLAT-CAR", CRVAL2=0.0, CDELT1=-0.4))
    (route,) = run(f"check {name} --json").json[0]["routes"]
    assert route["repeated"] / route["points"] == pytest.approx(40 / 400, abs=0.02)
    assert "coordinates of another pixel" in run(f"check {name} --strict", 1).stdout


def test_check_reports_repairs_and_unused_keywords(run):
    assert "CRVAL1" in run(f"check {saved(header(CRVAL1='30'))} --json", 1).json[0]["repairs"][0]
    name = saved(header(CD1_1=-1e-3, CD2_2=1e-3), "cd.hdr")
    assert run(f"check {name} --json").json[0]["unused"] == ["CDELT1", "CDELT2"]
    run(f"check {name} --strict", 1)


def test_check_says_what_it_could_not_test_and_goes_on_after_an_error(run):
    name = saved(header(NAXIS=None, NAXIS1=None, NAXIS2=None))
    assert "as far as tested" in run(f"check {name}").stdout
    assert "round trip" in run(f"check {name} --shape 10x10").stdout
    reports = run("check missing.fits image.fits --json", 2).json
    assert [report["verdict"] for report in reports] == ["unreadable", "ok"]


def test_check_covers_every_detector(run):
    world, bent = frames.GenericFrame("focal", ("mm", "mm")), tf.SIP({(2, 0): -0.1}, {(0, 2): 0.0})
    chips = [frames.PixelFrame(name, (20, 20)) for name in "ab"]
    wg.FrameGraph([(chips[0], tf.Shift(0, 0), world), (chips[1], bent, world)]).save("m.asdf")
    routes = run("check m.asdf --json", 1).json[0]["routes"]
    assert_allclose(np.sign([route["missed"] for route in routes]), [0, 1])
