import bz2
import gzip
import lzma
import socket

import numpy as np
import pytest
from astropy.io import fits

import wcsgraph as wg
from support import header, sip_header
from wcsgraph.fits.header.sources import hdus_with_wcs
from wcsgraph.fits.importer import read_fits

HEADER = sip_header(NAXIS1=8, NAXIS2=6, A_2_0=1.5e-5, OBJECT="M 31", WCSNAME="Ann's fit")
HEADER.comments["CRVAL1"] = "in DEGREES"
CLEAN = wg.from_fits(HEADER)
TEXT = HEADER.tostring(sep="\n", padding=False) + "\n"
UNBROKEN = HEADER.tostring(padding=False)


def image(kind=fits.ImageHDU, **options):
    return kind(np.zeros((6, 8), np.int16), HEADER, **options)


def written(tmp_path, content, name="saved.hdr"):
    path = tmp_path / name
    if isinstance(content, list):
        fits.HDUList(content).writeto(path, checksum=True)
    else:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def each_line(change):
    return "".join(change(line) + "\n" for line in TEXT.splitlines())


SAVED = {
    "lines": TEXT,
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "bom": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16 with no mark": TEXT.encode("utf-16-be"),
    "utf-16 with no mark, title": ("Ω Cen 星\n" + TEXT).encode("utf-16-le"),
    "latin-1": TEXT.replace("DEGREES", "degrés°").encode("latin-1"),
    "trimmed": each_line(str.rstrip),
    "indented": each_line(lambda line: " " * 8 + line),
    "blank lines": TEXT.replace("\n", "\n\n"),
    "tabs": each_line(lambda line: "\t".join(line.split(None, 2))),
    "lower case": each_line(lambda line: line[:8].lower() + line[8:]),
    "title": "Header of my image\n==================\n# CRVAL1 = 7\n" + TEXT,
    "no end": TEXT.replace("END", ""),
    "second header": TEXT + "CRVAL1  = 7\nEND\n",
    "no breaks": UNBROKEN,
    "no breaks or end": UNBROKEN[:-80],
    "no breaks, title": "My image\n" + UNBROKEN,
    "no breaks, letters": UNBROKEN.replace("DEGREES", "°°°°°°°"),
    "no breaks, bytes": UNBROKEN.replace("DEGREES", "°°°s"),
    "d exponents": TEXT.replace("E-05", "D-05"),
    "curly quotes": TEXT.replace("'RA---TAN-SIP'", "‘RA---TAN-SIP’"),
    "no quotes": TEXT.replace("'RA---TAN-SIP'", "RA---TAN-SIP"),
    "continued": TEXT.replace("'Ann''s fit'", "'Ann''s &'\nCONTINUE  'fit'"),
    "indented continue": TEXT.replace("'Ann''s fit'", "'Ann''s &'\n\tCONTINUE  'fit'"),
    "idle continue": TEXT.replace("CTYPE2 ", "CONTINUE  'a remark'\nCTYPE2 "),
    "no end or last line end": TEXT.replace("END", "").rstrip(),
    "long comment": TEXT.replace("DEGREES", "degrees " * 30),
    "gzip": gzip.compress(TEXT.encode()),
}


@pytest.mark.parametrize("form", SAVED)
def test_text_as_people_save_it(form, tmp_path):
    assert wg.from_fits(written(tmp_path, SAVED[form])) == CLEAN


@pytest.mark.parametrize("compress", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("length", [None, 2880], ids=["whole", "no data"])
def test_fits_files(compress, length, tmp_path):
    content = written(tmp_path, [image(fits.PrimaryHDU)], "a.fits").read_bytes()
    stale = content.replace(b"M 31", b"M 32")
    assert wg.from_fits(str(written(tmp_path, compress(stale[:length])))) == CLEAN


def test_objects():
    hdus = fits.HDUList([fits.PrimaryHDU(), image(name="SCI")])
    lower_case = {key.lower(): value for key, value in HEADER.items()}
    for source in (hdus, hdus[1], hdus[1].header, lower_case):
        assert wg.from_fits(source) == CLEAN


def test_tile_compressed(tmp_path):
    path = written(tmp_path, [fits.PrimaryHDU(), image(fits.CompImageHDU)], "a.fits.fz")
    assert wg.from_fits(path) == CLEAN
    with fits.open(path, disable_image_compression=True) as as_table:
        assert wg.from_fits(as_table[1].header) == CLEAN


def test_choosing_an_hdu(tmp_path):
    other = fits.ImageHDU(header=header(CRVAL1=7.0), name="SCI", ver=2)
    table = fits.ImageHDU(header=header(), name="WCSDVARR")
    path = written(tmp_path, [fits.PrimaryHDU(), image(name="SCI"), other, table], "a.fits")
    assert wg.from_fits(path, 1) == wg.from_fits(path, "sci") == CLEAN
    assert wg.from_fits(path, ("SCI", 2)).part("pointing").lon == 7
    assert hdus_with_wcs(path) == [(1, "SCI", 1), (2, "SCI", 2)]
    for hdu in (None, 9, "ERR", ("SCI", 3)):
        with pytest.raises(wg.WcsError, match=r"a.fits: .*1 \('SCI', 1\), 2 \('SCI', 2\)\.$"):
            wg.from_fits(path, hdu)
    with pytest.raises(wg.WcsError, match="no axes"):
        wg.from_fits(path, 0)
    with pytest.raises(wg.WcsError, match="`hdu` is a number"):
        wg.from_fits(path, 1.5)
    with pytest.raises(wg.WcsError, match="only one header"):
        wg.from_fits(HEADER, 1)


def test_a_name_that_two_hdus_share_is_a_guess():
    images = [fits.ImageHDU(header=header(CRVAL1=lon), name="SCI") for lon in (10.0, 20.0)]
    hdus = fits.HDUList([fits.PrimaryHDU(), *images])
    with pytest.warns(wg.WcsWarning, match="same EXTNAME and EXTVER"):
        assert wg.from_fits(hdus, "SCI") == wg.from_fits(hdus, 1)
    images[1].ver = 2
    assert wg.from_fits(hdus, "SCI") == wg.from_fits(hdus, 1)


def test_no_hdu_has_a_wcs():
    with pytest.raises(wg.WcsError, match="None of the 2 HDUs"):
        wg.from_fits(fits.HDUList([fits.PrimaryHDU(), fits.ImageHDU(np.zeros((2, 2)))]))


BROKEN = {
    "empty": b"",
    "not FITS": b"\x89PNG\r\n" + bytes(range(62, 256)),
    "truncated": UNBROKEN[:665],
    "damaged": gzip.compress(TEXT.encode())[:100],
    "not 80 characters": "".join(line.rstrip() for line in TEXT.splitlines()),
    "CRVAL1 = 'unknown'": TEXT.replace("30.0", "'unknown'"),
    "CRVAL1 = '30,5'": TEXT.replace("30.0", "30,5"),
    "CRVAL1 = inf": TEXT.replace("30.0", "1E999"),
    "KEYWORD = value": TEXT.replace("CRVAL1  =", "CRVAL1   "),
    "LONPOLE: 170": "LONPOLE: 170\n" + TEXT,
    "truncated at 'CRVA'": TEXT[: TEXT.index("CRVAL2") + 4],
    "truncated at 'CRVAL2  = +4'": TEXT[: TEXT.index("40.0") + 1],
    "truncated at 'CRVAL2  = +40.0'": TEXT[: TEXT.index("40.0") + 20],
    "truncated at .CTYPE2  = 'DEC--TAN.": TEXT[: TEXT.index("DEC--TAN") + 8],
    "limit": gzip.compress(b" " * 2**25, 1),
    "limit of 1048576 lines": gzip.compress(b"\n" * 2**21, 1),
}


@pytest.mark.parametrize("cause", BROKEN)
def test_broken_files(cause, tmp_path):
    with pytest.raises(wg.WcsError, match=f"saved.hdr: .*{cause}"):
        wg.from_fits(written(tmp_path, BROKEN[cause]))


def test_fits_file_that_breaks_off_between_blocks(tmp_path):
    hdu = image(fits.PrimaryHDU)
    hdu.header.extend([(f"NOTE{k}", k) for k in range(40)])
    content = written(tmp_path, [hdu], "a.fits").read_bytes()
    with pytest.raises(wg.WcsError, match="truncated"):
        wg.from_fits(written(tmp_path, content[:2880]))


@pytest.mark.parametrize(("name", "compress"), [("a.fits", bytes), ("A.FIT.gz", gzip.compress)])
def test_fits_file_that_breaks_off_between_cards(name, compress, tmp_path):
    content = written(tmp_path, [image(fits.PrimaryHDU)], "whole.fits").read_bytes()
    with pytest.raises(wg.WcsError, match=f"{name}: .*truncated"):
        wg.from_fits(written(tmp_path, compress(content[: content.index(b"A_2_0 ")]), name))
    assert wg.from_fits(written(tmp_path, content[: content.index(b"END     ")])) == CLEAN


@pytest.mark.parametrize("end", [b"END" + bytes(77), b"END      junk".ljust(80)])
def test_an_untidy_end_card(end, tmp_path):
    content = written(tmp_path, [fits.PrimaryHDU(), image()], "a.fits").read_bytes()
    assert wg.from_fits(written(tmp_path, content.replace(b"END".ljust(80), end))) == CLEAN


def test_text_that_breaks_off_in_its_pv_terms(tmp_path):
    text = header(PV1_1=1.0, PV1_7=0.01, PV2_1=1.0).tostring(sep="\n").partition("PV2_1")[0]
    with pytest.warns(wg.WcsWarning, match="no END and no PV2_m"):
        wg.from_fits(written(tmp_path, text))


@pytest.mark.parametrize("keys", [("CD1_2", "CD2_1"), ("CD001001", "CD002002")])
def test_any_cd_matrix_is_a_scale(keys, tmp_path):
    given = header(**dict.fromkeys(keys, 1e-3))
    del given["CDELT?"]
    text = given.tostring(sep="\n", endcard=False)
    assert wg.from_fits(written(tmp_path, text)) == wg.from_fits(given)


def test_text_that_breaks_off_between_lines(tmp_path):
    with pytest.warns(wg.WcsWarning, match="saved.hdr: .* no END and no CDELT2"):
        wg.from_fits(written(tmp_path, header().tostring(sep="\n").partition("CDELT2")[0]))


def test_a_card_of_a_fits_file_that_lost_its_equals_sign(tmp_path):
    content = written(tmp_path, [image(fits.PrimaryHDU)], "a.fits").read_bytes()
    with pytest.raises(wg.WcsError, match=r"CRVAL1 .* must be KEYWORD = value"):
        wg.from_fits(written(tmp_path, content.replace(b"CRVAL1  =", b"CRVAL1   ")))


def test_a_compressed_file_that_breaks_off_in_its_data(tmp_path):
    noise = np.random.default_rng(1).random((100, 100))
    content = written(tmp_path, [fits.PrimaryHDU(noise), image()], "a.fits").read_bytes()
    with pytest.raises(wg.WcsError, match=r"saved.hdr: .*truncated"):
        wg.from_fits(written(tmp_path, gzip.compress(content)[:40_000]))


@pytest.mark.parametrize("read", [wg.from_fits, wg.load])
@pytest.mark.parametrize("scheme", ["http", "https", "ftp", "s3"])
def test_a_url_is_only_a_path(read, scheme, monkeypatch):
    def refuse(*_, **__):
        pytest.fail("The network was used.")

    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    monkeypatch.setattr(socket.socket, "connect", refuse)
    with pytest.raises(wg.WcsError, match=r"a.fits.*(No such file|fetches nothing)"):
        read(f"{scheme}://example.invalid/a.fits")


def test_later_headers(tmp_path):
    first = fits.PrimaryHDU(np.zeros((40, 40)))
    content = written(tmp_path, [first, image()], "a.fits").read_bytes()
    second = content.index(b"XTENSION")
    assert wg.from_fits(written(tmp_path, content), -1) == CLEAN
    assert wg.from_fits(written(tmp_path, content[:2880] + content[second:])) == CLEAN
    with pytest.raises(wg.WcsError, match="HDU 1 is truncated"):
        wg.from_fits(written(tmp_path, content[: second + 800]))
    huge = content.replace(b"NAXIS   =" + b"2".rjust(21), b"NAXIS   =" + b"100000000".rjust(21))
    with pytest.raises(wg.WcsError, match="NAXIS"):
        wg.from_fits(written(tmp_path, huge))


def test_what_is_no_source(tmp_path):
    for source in (tmp_path, tmp_path / "absent.fits", "a\0b", 42, None):
        with pytest.raises(wg.WcsError):
            wg.from_fits(source)


def test_repeated_keywords():
    twice = header()
    twice.extend([("CRVAL2", 40.0), ("OBJECT", "a"), ("OBJECT", "b")])
    assert wg.from_fits(twice) == wg.from_fits(header())
    twice.append(("CRVAL1", 31.0))
    with pytest.warns(wg.WcsWarning, match="CRVAL1 is given as 30.0 and as 31.0") as caught:
        assert wg.from_fits(twice) == wg.from_fits(header(CRVAL1=31.0))
    assert len(caught) == 1


def test_the_header_is_not_changed():
    faulty = TEXT.replace("'RA---TAN-SIP'", "RA---TAN-SIP").replace("'M 31    '", "M 31")
    given = fits.Header.fromstring(faulty, sep="\n")
    images = [card._image for card in given.cards]
    assert wg.from_fits(given) == CLEAN
    assert [card._image for card in given.cards] == images


def test_repairs_and_unused_keywords_are_listed():
    given = header(CD1_1=-1e-3, CD2_2=1e-3, CRVAL1="30", OBJECT="x", LONPOLEZ=180.0)
    imported = read_fits(given)
    assert imported.repairs == ["CRVAL1 = '30' is text, and is read as a number."]
    assert imported.unused == ["CDELT1", "CDELT2", "LONPOLEZ"]
