from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from astropy.wcs import WCS
from numpy.testing import assert_allclose

import asdf
import wcsgraph as wg
from support import header


@pytest.mark.parametrize("name", ["back.fits", "back.hdr"])
def test_to_asdf_and_back(run, chips, name):
    run("convert 'chips.fits[SCI,2]' chip.asdf")
    assert wg.load("chip.asdf") == wg.from_fits(chips[1])
    run(f"convert chip.asdf -o {name}")
    cards = fits.getheader(name) if name.endswith("fits") else fits.Header.fromtextfile(name)
    points = [[0, 0], [900, 300]]
    assert_allclose(*(WCS(h).all_pix2world(points, 0) for h in (cards, chips[1])), rtol=1e-12)


def test_to_gwcs(run, wcslib):
    run("convert image.fits g.asdf --format gwcs")
    with asdf.open("g.asdf") as file:
        assert_allclose(file["wcs"](3, 4), wcslib.all_pix2world(3, 4, 0), rtol=1e-13)
    run("diff image.fits g.asdf")


def test_many_files_go_to_a_folder_and_one_failure_stops_no_other(run, refusal, chips):
    reports = run("convert chips.fits missing.fits image.fits out/ --json", 2).json
    assert [report["error"] is None for report in reports] == [True, True, False, True]
    names = sorted(path.name for path in Path("out").iterdir())
    assert names == ["chips_SCI_1.asdf", "chips_SCI_2.asdf", "image.asdf"]
    assert "need a folder" in refusal("convert image.fits chips.fits one.asdf")


def test_nothing_is_overwritten_unasked(run, refusal):
    before = Path("image.fits").read_bytes()
    run("convert image.fits")
    assert "add --overwrite" in refusal("convert image.fits")
    run("convert image.asdf image.asdf --overwrite")
    assert "is an input" in refusal("convert image.fits --format fits --overwrite")
    assert Path("image.fits").read_bytes() == before


def test_a_wcs_is_not_saved_over_the_data_that_it_came_with(run, refusal, chips):
    fits.writeto("bright.fits", np.ones((9, 9)), header())
    asdf.AsdfFile({"data": np.ones(9), "wcs": wg.load("image.fits")}).write_to("product.asdf")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    for line in (
        "convert bright.fits bright.fits",
        "convert chips.fits[1] chips.fits",
        "convert product.asdf product.asdf",
        "fit - --start bright.fits -o bright.fits",
    ):
        assert "would be lost" in refusal(f"{line} --overwrite")
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
    for name in "alone.fits", "alone.hdr":
        run(f"convert bright.fits {name}")
        run(f"convert {name} {name} --overwrite")


def test_diff_measures_a_shift_and_holds_it_to_a_tolerance(run):
    header(CRPIX1=501.25).totextfile("moved.hdr")
    report = run("diff image.fits moved.hdr --json", 1).json
    assert not report["within"]
    assert report["pixels"]["max"] == pytest.approx(0.25)
    assert report["sky"]["max"] == pytest.approx(0.9, rel=1e-4)
    assert "agree" in run("diff image.fits moved.hdr --tolerance 0.3").stdout
    assert "more than is allowed" in run("diff image.fits moved.hdr --arcsec 0.8", 1).stdout


def test_diff_of_another_axis(run, refusal):
    for name, start in ("a.hdr", 500.0), ("b.hdr", 500.02):
        header(CTYPE1="WAVE", CUNIT1="nm", CRVAL1=start, CTYPE2="").totextfile(name)
    run("diff a.hdr b.hdr --axis wavelength=0.3Angstrom")
    run("diff a.hdr b.hdr --axis wavelength=0.01", 1)
    assert "a name and a limit" in refusal("diff a.hdr b.hdr --axis 0.01")


def test_diff_never_passes_what_it_could_not_measure(run, refusal):
    for name, lon in ("a.hdr", 30.0), ("b.hdr", 31.0):
        header(NAXIS=None, NAXIS1=None, NAXIS2=None, CRVAL1=lon).totextfile(name)
    assert "give --shape" in refusal("diff a.hdr b.hdr")
    run("diff a.hdr b.hdr --shape 9,9", 1)
    run("diff a.hdr a.hdr")
