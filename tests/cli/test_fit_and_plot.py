from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table
from astropy.wcs import WCS
from numpy.testing import assert_allclose

import wcsgraph as wg
from support import arcsec_apart, header, sip_header

X, Y = np.random.default_rng(0).uniform(0, 999, (2, 60))


def stars(cards, origin=0):
    ra, dec = WCS(cards).all_pix2world(X, Y, origin)
    return Table({"X": X, "Y": Y, "RA": ra, "Dec": dec, "err": np.full(60, 0.1)})


def miss(name, cards):
    corners = [0, 999], [999, 0]
    fitted = wg.load(name).wcs().pixel_to_world_values(*corners)
    return arcsec_apart(fitted, WCS(cards).all_pix2world(*corners, 0)).max()


def test_fit_recovers_a_distortion_and_names_the_rows_that_it_drops(run):
    cards = sip_header(A_2_0=1e-5, B_1_1=-2e-5, CRPIX1=500.5, CRPIX2=500.5)
    table = stars(cards, origin=1)
    table["Dec"][3] += 0.05
    table["X"][5] = np.nan
    table.write("stars.csv")
    line = "fit stars.csv --degree 2 --shape 1000,1000 --origin 1 --robust --sigma err"
    report = run(f"{line} -o fit.asdf --plot residuals.png --json").json
    assert (report["used"], report["rejected"], report["left_out"]) == (58, [5], [7])
    assert miss("fit.asdf", cards) < 1e-5
    assert Path("residuals.png").read_bytes().startswith(b"\x89PNG")
    assert "Rejected: line 5" in run(line).stdout


def test_fit_corrects_a_pointing(run, refusal):
    cards = header(CRVAL2=40.001)
    stars(cards).write("stars.fits")
    run("fit stars.fits --start image.fits -o better.asdf")
    assert miss("better.asdf", cards) < 1e-3
    run("fit stars.fits --start better.asdf -o again.asdf")
    assert miss("again.asdf", cards) < 1e-3
    assert "leave out --degree" in refusal("fit stars.fits --start image.fits --degree 2")


def test_the_reference_pixel_counts_from_the_origin(run):
    stars(header(), origin=1).write("stars.csv")
    assert run("fit stars.csv --origin 1 --reference-pixel 501,501 -o a.hdr --quiet").stderr == ""
    cards = fits.Header.fromtextfile("a.hdr")
    assert_allclose([cards[key] for key in ("CRPIX1", "CRVAL1", "CRVAL2")], [501, 30, 40])


def test_fit_arc_lines_in_the_unit_of_their_column(run):
    rows = "".join(f"{x},{5000 + 2 * x + 1e-4 * x**2}\n" for x in range(0, 900, 100))
    line = "fit - --spectrum nm --degree 2 --columns pixel,line -o arcs.asdf"
    run(line, input=f"pixel,line [Angstrom]\n{rows}")
    assert_allclose(wg.load("arcs.asdf").wcs().pixel_to_world_values(50), 510.025)


def test_a_fit_that_fails_writes_nothing(refusal):
    assert "Too few points" in refusal("fit - -o fit.asdf", "x,y,ra,dec\n1,2,3,4\n")
    assert not Path("fit.asdf").exists()


@pytest.mark.parametrize(
    ("arguments", "title"),
    [
        ("image.fits", "intermediate_world"),
        ("chips.fits[1] --kind distortion", "Non-linear part"),
        ("chips.fits[1] --kind area", "Pixel area"),
        ("chips.fits --kind footprints", "chips.fits[SCI,2]"),
        ("image.fits chips.fits[1] --kind difference", "From a to b"),
    ],
)
def test_pictures(run, refusal, chips, arguments, title):
    run(f"plot {arguments} -o picture.svg")
    assert title in Path("picture.svg").read_text()
    assert "add --overwrite" in refusal(f"plot {arguments} -o picture.svg")
