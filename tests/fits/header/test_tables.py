"""Damaged tables in files, each refused with the name of the file and of the table."""

import io

import numpy as np
import pytest
from astropy.io import fits

import wcsgraph as wg
from support import header


def as_bytes(*hdus):
    fits.HDUList(list(hdus)).writeto(buffer := io.BytesIO())
    return buffer.getvalue()


def d2im(shift, kind=fits.ImageHDU):
    return kind(np.full((2, 3), shift, np.int16), name="D2IMARR")


def wavelengths(unit=None):
    column = fits.Column("C", "3D", unit, array=[[400.0, 500.0, 700.0]])
    return fits.BinTableHDU.from_columns([column], name="T")


def with_card(content, key, card):
    at = content.rindex(f"{key:8}=".encode())
    return content[:at] + card.ljust(80).encode() + content[at + 80 :]


def read(tmp_path, content):
    (tmp_path / "a.fits").write_bytes(content)
    return wg.from_fits(tmp_path / "a.fits")


CORRECTED = fits.PrimaryHDU(header=header(AXISCORR=1))
TABULATED = fits.PrimaryHDU(header=fits.Header({"CTYPE1": "WAVE-TAB", "PS1_0": "T", "PS1_1": "C"}))
IMAGE, TABLE = as_bytes(CORRECTED, d2im(2)), as_bytes(TABULATED, wavelengths())
DAMAGED = {
    "D2IMARR.*no data.*ignore=": as_bytes(CORRECTED, fits.ImageHDU(name="D2IMARR")),
    "D2IMARR.*truncated": IMAGE[:-2875],
    "D2IMARR.*less data": IMAGE[:-2880] + TABLE[2880:],
    "D2IMARR.*NAXIS1 is given as": with_card(IMAGE, "PCOUNT", "NAXIS1  = 2"),
    "D2IMARR.*CDELTj": with_card(IMAGE, "PCOUNT", "CDELT1  = 0"),
    "D2IMARR.*CRVAL1 = 'x'": with_card(IMAGE, "PCOUNT", "CRVAL1  = 'x'"),
    "'T'.*truncated": TABLE[:-2870],
    "'T'.*NAXIS1 does not match": with_card(TABLE, "TFORM1", "TFORM1  = '3E'"),
    "'T'.*no numbers": with_card(TABLE, "TFORM1", "TFORM1  = '24A'"),
    "'T'.*damaged.*'2'": with_card(TABLE, "TFORM1", "TFORM1  = '2'"),
    "'T'.*damaged": with_card(TABLE, "TFORM1", ""),
    "'T'.*TFIELDS = 'x'": with_card(TABLE, "TFIELDS", "TFIELDS = 'x'"),
    "'T'.*Column name": with_card(TABLE, "TTYPE1", "TTYPE1  = 5"),
    "'T'.*TDIM1 = '.1,9.'": with_card(TABLE, "GCOUNT", "TDIM1   = '(1,9)'"),
    "'T'.*2 rows": with_card(TABLE, "NAXIS2", "NAXIS2  = 2"),
}


@pytest.mark.parametrize("cause", DAMAGED)
def test_damaged_tables(cause, tmp_path):
    with pytest.raises(wg.WcsError, match=f"a.fits: .*{cause}"):
        read(tmp_path, DAMAGED[cause])


@pytest.mark.parametrize(
    "content",
    [IMAGE, IMAGE[:-2868], as_bytes(CORRECTED, d2im(2, fits.CompImageHDU))],
    ids=["plain", "unpadded", "tile-compressed"],
)
def test_whole_tables(content, tmp_path):
    assert read(tmp_path, content).part("d2im")(1, 1) == (3, 1)


def test_two_tables_of_one_name(tmp_path):
    with pytest.warns(wg.WcsWarning, match="a.fits: HDUs 1 and 2 both"):
        assert read(tmp_path, as_bytes(CORRECTED, d2im(2), d2im(5))).part("d2im")(1, 1) == (3, 1)


def test_a_keyword_twice_in_a_table(tmp_path):
    table = d2im(2)
    table.header.extend([("CRVAL1", 1), ("CRVAL1", 2)])
    with pytest.warns(wg.WcsWarning, match="D2IMARR.*CRVAL1 is given as 1 and as 2"):
        read(tmp_path, as_bytes(CORRECTED, table))


def test_a_tunit_that_is_not_cunit(tmp_path):
    assert read(tmp_path, as_bytes(TABULATED, wavelengths("m"))) == read(tmp_path, TABLE)
    with pytest.warns(wg.WcsWarning, match="TUNIT.*'nm'.*read in 'm'.*CUNIT1"):
        read(tmp_path, as_bytes(TABULATED, wavelengths("nm")))
