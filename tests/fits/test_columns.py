import numpy as np
import pytest
from astropy.io import fits
from astropy.wcs import WCS

import wcsgraph as wg
from support import ASTROPY_DATA, header

SKY = header(PC1_2=0.25, LONPOLE=170.0, EQUINOX=1950.0, CTYPE1="RA---SIN", CTYPE2="DEC--SIN")
SKY.update(PV2_1=0.01, CDELT1A=2.0, WCSNAMEA="chip")


def table(cards, *columns):
    hdu = fits.BinTableHDU.from_columns([fits.Column(*column) for column in columns])
    hdu.header.update(cards)
    return hdu


def events(**more):
    cards = {"TCTYP2": "RA---SIN", "TCRVL2": 30.0, "TCRPX2": 501.0, "TCDLT2": -0.001}
    cards |= {"TCTYP4": "DEC--SIN", "TCRVL4": 40.0, "TCRPX4": 501.0, "TCDLT4": 0.001}
    cards |= {"TP2_4": 0.25, "LONP2": 170.0, "EQUI4": 1950.0, "TV4_1": 0.01}
    cards |= {"TCDE2A": 2.0, "TWCS2A": "chip", "TLMIN2": 0.5, "TLMAX2": 1000.5}
    cards |= {"TLMIN4": 1, "TLMAX4": 1000, "TCTYP3": "HEIGHT", "TCDLT3": 0.5, "TCUNI3": "mm"}
    return table(cards | more, ("TIME", "D"), ("X", "E"), ("PHA", "J"), ("Y", "E"))


@pytest.mark.parametrize("columns", [None, ("x", "Y"), [2, 4]])
def test_a_pixel_list_is_the_image_that_it_lists(columns):
    assert wg.from_fits(events(), columns=columns) == wg.from_fits(SKY)


def test_a_pixel_list_inherits_nothing_from_the_axes_of_an_image():
    stray = {"CD1_1": 1.0, "CD2_2": 1.0, "CUNIT1": "arcsec", "CTYPE3": "FREQ", "PV2_2": 0.5}
    assert wg.from_fits(events(**stray)) == wg.from_fits(SKY)


def test_other_columns_of_a_pixel_list():
    wcs = wg.from_fits(events(), columns="PHA").wcs()
    assert (wcs.pixel_to_world_values(9), wcs.world_axis_units) == (5, ["mm"])


def test_chandra_events():
    path = ASTROPY_DATA / "chandra-pixlist-wcs.hdr"
    given = fits.Header.fromtextfile(path)
    roots = {"CTYPE": "TCTYP", "CRVAL": "TCRVL", "CRPIX": "TCRPX", "CDELT": "TCDLT"}
    oracle = WCS(
        {f"{new}{j}": given[f"{old}{10 + j}"] for new, old in roots.items() for j in (1, 2)}
    )
    found = wg.from_fits(path).wcs().pixel_to_world_values(4000, 4200)
    np.testing.assert_allclose(found, oracle.wcs_pix2world(4000, 4200, 0), rtol=1e-13)


def test_an_array_in_a_column_inherits_image_keywords():
    cards = {"1CTYP2": "RA---SIN", "1CRVL2": 30.0, "1CRPX2": 501.0, "1CDLT2": -0.001}
    cards |= {"2CTYP2": "DEC--SIN", "CRVAL2": 40.0, "2CRPX2": 501.0, "2CDLT2": 0.001}
    cards |= {"12PC2": 0.25, "LONP2": 170.0, "EQUINOX": 1950.0, "2V2_1": 0.01, "CRVAL1": 7.0}
    cards |= {"1CDE2A": 2.0, "WCSN2A": "chip", "TDIM2": "(1000,1000)"}
    hdu = table(cards, ("TIME", "D"), ("MAP", "1000000B"), ("LINE", "9E"))
    assert wg.from_fits(fits.HDUList([fits.PrimaryHDU(), hdu])) == wg.from_fits(SKY)
    hdu.header["1CDLT3"] = 4.0
    with pytest.raises(wg.WcsError, match=r"`columns=` from: 2 \(MAP\), 3 \(LINE\)"):
        wg.from_fits(hdu)
    assert wg.from_fits(hdu, columns="MAP") == wg.from_fits(SKY)


@pytest.mark.parametrize(
    ("source", "columns", "cause"),
    [
        (events(), "ENERGY", r"no column 'ENERGY'.*1 \(TIME\)"),
        (events(), ["X", "TIME"], r"1 \(TIME\) has no"),
        (events(), ["X", "X"], "once each"),
        (events(TP2_3=0.1), None, "TP2_3"),
        (table({}, ("A", "D")), None, "no WCS"),
        (table({"CTYPE1": "FREQ"}, ("CRVAL1", "D")), None, "each row"),
        (SKY, "X", "not that of a table"),
    ],
)
def test_refusals(source, columns, cause):
    with pytest.raises(wg.WcsError, match=cause):
        wg.from_fits(source, columns=columns)
