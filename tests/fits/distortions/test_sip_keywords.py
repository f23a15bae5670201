import numpy as np
import pytest
from astropy.io import fits
from astropy.wcs import WCS

import wcsgraph as wg
from support import ASTROPY_DATA, arcsec_apart, assert_survives, header, sip_header

PLAIN = pytest.approx((29.477851540, 39.998828449), abs=1e-9)
CORRECTED = pytest.approx((29.475763062, 39.998819058), abs=1e-9)


def wcs_of(given, **options):
    return wg.from_fits(given, **options).wcs()


def alternate(**cards):
    return {f"{key}A": value for key, value in sip_header(**cards).items() if key[0] == "C"}


def test_acs(engine):
    with fits.open(ASTROPY_DATA / "j94f05bgq_flt.fits") as hdus:
        wcs, oracle = wcs_of(hdus[1]), WCS(hdus[1].header, fix=False)
    pixels = np.random.default_rng(0).uniform(0, [[4096], [2048]], (2, 200))
    sky = wcs.pixel_to_world_values(*pixels)
    assert arcsec_apart(sky, oracle.all_pix2world(*pixels, 0)).max() < 1e-8
    np.testing.assert_allclose(wcs.world_to_pixel_values(*sky), pixels, rtol=0, atol=1e-7)


def test_strong_distortion_inverts():
    pixel = wcs_of(sip_header(A_3_0=2e-6)).world_to_pixel_values(29.053276873, 39.996148504)
    assert pixel == pytest.approx((990, 500), abs=1e-5)


def test_the_stored_inverse_is_only_a_guess():
    wcs = wcs_of(sip_header(A_3_0=1e-7, AP_ORDER=3, BP_ORDER=3, AP_3_0=-1e-7))
    x, _ = wcs.world_to_pixel_values(25.879420966, 39.926993421)
    assert x == pytest.approx(2657.594, abs=1e-3)
    back = wcs.world_to_pixel_values(*wcs.pixel_to_world_values(950, 500))
    assert back == pytest.approx((950, 500), abs=1e-8)


def test_a_point_with_no_solution_spoils_no_other():
    wcs = wcs_of(sip_header(A_2_0=1e-4))
    found = wcs.world_to_pixel_values([33.910140233, 29.867766785], [39.934264095, 40.199923961])
    np.testing.assert_allclose(found, [[np.nan, 600], [np.nan, 700]], atol=1e-5)


def test_terms_on_plain_tan():
    given = header(A_ORDER=2, B_ORDER=2, A_2_0=1e-5)
    with pytest.warns(wg.WcsWarning, match="sip=True"):
        assert wcs_of(given).pixel_to_world_values(900, 500) == PLAIN
    assert wcs_of(given, sip=True).pixel_to_world_values(900, 500) == CORRECTED
    assert wcs_of(given, sip=False).pixel_to_world_values(900, 500) == PLAIN
    assert wcs_of(sip_header(A_2_0=1e-5), sip=False).pixel_to_world_values(900, 500) == PLAIN


@pytest.mark.parametrize(
    ("cards", "expected", "named"),
    [
        ({"A_2_0": 1e-5, "A_4_0": 1e-9}, CORRECTED, "A_4_0"),
        ({"A_2_0": 1e-5, "A_ORDER": None}, CORRECTED, "A_ORDER"),
        ({"A_2_0": 1e-5, "CTYPE2": "DEC--TAN"}, CORRECTED, "CTYPE1"),
        ({"A_2_0": 1e-5, "PV1_1": 1.0, "PV1_7": 0.5}, CORRECTED, "PV1_m"),
        ({"A_ORDER": None, "B_ORDER": None}, PLAIN, "A_ORDER"),
    ],
)
def test_untidy_headers(cards, expected, named):
    with pytest.warns(wg.WcsWarning, match=named):
        assert wcs_of(sip_header(**cards)).pixel_to_world_values(900, 500) == expected


def test_refusals():
    with pytest.raises(wg.WcsError, match="A_ORDER"):
        wg.from_fits(sip_header(A_ORDER=10**6))
    with pytest.raises(wg.WcsError, match="only -SIP"):
        wg.from_fits(header(CTYPE1="RA---TAN-XYZ", CTYPE2="DEC--TAN-XYZ"))
    with pytest.raises(wg.WcsError, match="`ignore` takes"):
        wg.from_fits(header(), ignore="zip")


def test_a_linear_alternate_is_not_distorted():
    graph = wg.from_fits(sip_header(A_2_0=1e-5, CRPIX1A=1.0, CRPIX2A=1.0))
    assert graph.transform("detector", "world_A")(900, 500) == (900, 500)


def test_an_alternate_shares_the_distortion_only_about_the_same_pixel():
    shared = wg.from_fits(sip_header(A_2_0=1e-5, **alternate()))
    assert shared.route("detector", "world_A")[1] == "undistorted"
    own = wg.from_fits(sip_header(A_2_0=1e-5, **alternate(CRPIX1=401.0)))
    assert own.route("detector", "world_A")[1] == "undistorted_A"
    assert own.transform("detector", "world_A")(800, 500) == CORRECTED
    assert own.remove_part("sip_A").transform("detector", "world_A")(800, 500) == PLAIN


@pytest.mark.parametrize("order", [(1, 2, 3), (2, 3, 1), (1, 3, 2)])
def test_in_a_cube(order, engine):
    x, y, z = order
    cards = {"NAXIS": 3, "A_ORDER": 2, "B_ORDER": 2, "A_2_0": 1e-5}
    for root, third in {"CTYPE": "FREQ", "CRPIX": 1.0, "CRVAL": 1e9, "CDELT": 1e6}.items():
        first, second = (sip_header()[f"{root}{j}"] for j in (1, 2))
        cards |= {f"{root}{x}": first, f"{root}{y}": second, f"{root}{z}": third}
    graph, pixel = wg.from_fits(cards), np.array([900, 500, 2])[np.argsort(order)]
    world = graph.wcs().pixel_to_world_values(*pixel)
    assert (world[x - 1], world[y - 1]) == CORRECTED
    assert world[z - 1] == 1.002e9
    assert graph.wcs().world_to_pixel_values(*world) == pytest.approx(pixel)
    assert graph.wcs().axis_correlation_matrix.sum() == 5
    assert_survives(graph)


def test_latitude_first():
    given = sip_header(CTYPE1="DEC--TAN-SIP", CTYPE2="RA---TAN-SIP", A_2_0=1e-5, B_1_1=3e-5)
    expected = WCS(given).pixel_to_world_values(900, 100)
    np.testing.assert_allclose(wcs_of(given).pixel_to_world_values(900, 100), expected, 1e-13)
