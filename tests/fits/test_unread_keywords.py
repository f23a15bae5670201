"""What may be meant to move a coordinate is never passed over in silence."""

import pytest
from astropy.io import fits

import wcsgraph as wg
from support import header, sip_header

SURFACE = '"3. 1. 1. 0. 0. 1. 0. 1. 0.001"'
SOLAR = {"CTYPE1": "HPLN-TAN", "CTYPE2": "HPLT-TAN", "CUNIT1": "deg"}


def tnx(**cards):
    terms = {"WAT1_001": f"lngcor = {SURFACE}", "WAT2_001": f"latcor = {SURFACE}"}
    return header(CTYPE1="RA---TNX", CTYPE2="DEC--TNX", **terms | cards)


def sin(**cards):
    return header(CTYPE1="RA---SIN", CTYPE2="DEC--SIN", **cards)


def multispec(text):
    cards = {"CTYPE1": "MULTISPE", "CTYPE2": "MULTISPE", "WAT1_001": "units=angstroms"}
    for number, start in enumerate(range(0, len(text), 68), 1):
        cards[f"WAT2_{number:03}" if number < 1000 else f"WAT2{number}"] = text[start : start + 68]
    return cards


@pytest.mark.parametrize(
    ("cause", "given", "read_as"),
    [
        ("PC1_2 and PC001002 disagree", header(PC001002=0.2, PC1_2=0.1), header(PC1_2=0.1)),
        ("RADESYS and RADECSYS", header(RADESYS="FK5", RADECSYS="FK4"), header(RADESYS="FK5")),
        ("PV2_1 and PROJP1", sin(PV2_1=0.1, PROJP1=0.2), sin(PV2_1=0.1)),
        ("PV02_01 is also given", sin(PV2_1=0.2, PV02_01=0.1), sin(PV2_1=0.1)),
        (
            "RESTFRQ and RESTFREQ",
            header(CTYPE3="VRAD", RESTFRQ=1e9, RESTFREQ=2e9),
            header(CTYPE3="VRAD", RESTFRQ=1e9),
        ),
        *(
            (f"{key} is not a", header(**{key: 2}), header())
            for key in ["CRVAL_1", "CD0_1", "CD12"]
        ),
        ("DP1 .* no CPDIS1", header(DP1="NAXES: 2"), header(DP1=7)),
        ("D2IM2 .* no D2IMDIS2", header(D2IM2="NAXES: 2"), header()),
        ("B_ORDER is missing", sip_header(B_ORDER=None), sip_header(B_ORDER=0)),
        ("PV2_7 .* not applied", tnx(PV2_7=0.1), tnx()),
        ("WAT1_002 is missing", tnx(WAT1_003="axtype=ra"), tnx()),
        ("lngcor twice", tnx(WAT1_001='lngcor = "1"', WAT1_002=f"lngcor = {SURFACE}"), tnx()),
        ("projp", sin(WAT2_001="wtype=sin projp1=0.1"), sin(WAT2_001="wtype=sin projp1=0.")),
        ("DC-FLAG = 1 is ignored", header(DC__FLAG=1), header()),
        ("says multispec", header(WAT0_001="system=multispec"), header()),
        ("only -SIP", header(CTYPE3="FREQ-W2F-XYZ", CRVAL3=1), header(CTYPE3="FREQ-W2F", CRVAL3=1)),
        ("HGLT_OBS = 123", header(**SOLAR, HGLT_OBS=123), header(**SOLAR)),
        (
            "CRVAL1 is given as 1 and as 2",
            {"TCTYP1": "X", "TCRVL1": 1, "TCRV1": 2},
            {"TCTYP1": "X", "TCRVL1": 2},
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_it_is_named_in_a_warning(cause, given, read_as):
    if "HGLT_OBS" in given:
        pytest.importorskip("sunpy")
    with pytest.warns(wg.WcsWarning, match=cause):
        assert wg.from_fits(given) == wg.from_fits(read_as)


@pytest.mark.parametrize(
    ("cause", "given"),
    [
        ("CTYPE1 = 'RA---TANSIP'", header(CTYPE1="RA---TANSIP", CTYPE2="DEC--TANSIP")),
        ("CTYPE1 = 'GLONCAR'", header(CTYPE1="GLONCAR", CTYPE2="GLATCAR")),
        ("CRVAL2 = 123", header(CRVAL2=123)),
        ("CRVAL2 = 123", header(CTYPE1="RA", CTYPE2="DEC", CRVAL2=123)),
        ("PV1_2 = 123", header(PV1_2=123)),
        ("CRVAL2.* 123", header(CRVAL2=123, CO1_2=1e-3, CO2_3=1e-3)),
        ("CRVAL1 .* too large", header(CRVAL1=1e308, CUNIT1="rad")),
        ("singular: CD1_1 to CD2_2", header(CD1_1=1, CD1_2=1, CD2_1=1, CD2_2=1)),
        ("WSV1_LEN", header(WSV1_LEN=9)),
        ("latcor in WAT2_nnn is truncated", tnx(WAT2_001=f"latcor = {SURFACE[:-3]}")),
        ("spec1 in WAT2_nnn is truncated", multispec('spec1 = "1 1 0 4000 1 50 0. 1 2')),
        ("limit of 20", multispec(f'spec1 = "1 1 2 1 1 9 0. 1 2{" 1 0 1 1 1 9 5" * 21}"')),
        ("CD1_1 is a column", {"1CTYP1": "FREQ", "TTYPE2": "CD1_1"}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_it_is_refused(cause, given):
    with pytest.raises(wg.WcsError, match=cause):
        wg.from_fits(given)


def test_a_linear_latitude_may_be_stated_off_the_sphere():
    grid = header(CTYPE1="GLON", CTYPE2="GLAT", CRPIX2=0, CRVAL2=-90.5, CDELT2=1, NAXIS2=180)
    assert wg.from_fits(grid).wcs().pixel_to_world_values(500, 0) == pytest.approx((30, -89.5))


def test_one_of_two_iraf_corrections():
    with pytest.warns(wg.WcsWarning, match="lngcor but no latcor"):
        assert wg.from_fits(tnx(WAT2_001=None)).part("tnx")(0, 0) == (0.001, 0)


def test_wat_cards_past_999():
    rows = [f'spec{n} = "{n} 1 0 {1000 * n} 1 50 0. 1 2"' for n in (1, 2)]
    wcs = wg.from_fits(multispec(rows[0].ljust(68 * 999) + rows[1])).wcs()
    assert wcs.pixel_to_world_values(3, 1) == pytest.approx((2003, 2))


def test_a_system_that_only_the_first_hdu_states():
    def inheriting(**cards):
        first = fits.PrimaryHDU(header=fits.Header(cards))
        return wg.from_fits(fits.HDUList([first, fits.ImageHDU(header=header(INHERIT=True))]))

    usual = inheriting(EQUINOX=2000.0)
    with pytest.warns(wg.WcsWarning, match="EQUINOX of HDU 0 are not inherited"):
        assert inheriting(EQUINOX=1950.0) == usual
