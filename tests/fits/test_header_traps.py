"""Headers that other WCS libraries misread, with the values that their bug reports give."""

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time

import wcsgraph as wg
from support import header, sip_header
from wcsgraph import frames
from wcsgraph import transforms as tf

pytestmark = pytest.mark.usefixtures("engine")

FREQUENCY = {"NAXIS": 3, "NAXIS3": 5, "CTYPE3": "FREQ", "CRPIX3": 1, "CRVAL3": 1e9, "CDELT3": 1e6}


def wcs_of(cards):
    return wg.from_fits(cards).wcs()


def coded(code, lon="RA--", lat="DEC-", **cards):
    return header(CTYPE1=f"{lon}-{code}", CTYPE2=f"{lat}-{code}", **cards)


@pytest.mark.parametrize(
    ("cards", "pixel", "world"),
    [
        (header(CRVAL1=0, CRVAL2=90), (500, 400), (180, 89.900000102)),
        (header(CRVAL1=0, CRVAL2=90, LONPOLE=180), (500, 400), (0, 89.900000102)),
        (coded("CAR"), (500, 500), (30, 40)),
        (header(CDELT2=0.002, CROTA2=30), (600, 700), (29.624241171, 40.295799721)),
        (sip_header(A_2_0=1e-5, **FREQUENCY), (900, 500, 2), (29.475763062, 39.998819058, 1.002e9)),
        (coded("TPV", PV1_1=1, PV2_1=1, PV1_7=0.01), (900, 500), (29.477016148, 39.998824697)),
        (
            coded("CAR", "GLON", "GLAT", NAXIS1=721, NAXIS2=121, CRPIX1=1, CRPIX2=61, CRVAL1=180,
                  CRVAL2=0, CDELT1=-0.5, CDELT2=0.5),
            (420, 60),
            (330, 0),
        ),
    ],
    ids=["default LONPOLE", "LONPOLE", "CAR", "CROTA", "SIP in a cube", "TPV", "past native 180"],
)  # fmt: skip
def test_a_pixel_and_its_position(cards, pixel, world):
    wcs = wcs_of(cards)
    assert wcs.pixel_to_world_values(*pixel) == pytest.approx(world, rel=0, abs=1e-9)
    assert wcs.world_to_pixel_values(*world) == pytest.approx(pixel, rel=0, abs=1e-5)


def test_sip_terms_on_plain_tan():
    with pytest.warns(wg.WcsWarning, match="sip=True"):
        wcs = wcs_of(header(A_2_0=1e-5))
    expected = pytest.approx((29.477851540, 39.998828449), rel=0, abs=1e-9)
    assert wcs.pixel_to_world_values(900, 500) == expected


def test_sip_and_an_alternate():
    linear = {"CRPIX": 1, "CRVAL": 0, "CDELT": 1}
    alternate = {f"{root}{j}A": value for root, value in linear.items() for j in (1, 2)}
    graph = wg.from_fits(sip_header(A_2_0=1e-5, **alternate))
    assert graph.transform("detector", "world_A")(900, 500) == (900, 500)


def test_ecliptic_is_not_icrs():
    icrs = wcs_of(coded("TAN", "ELON", "ELAT")).pixel_to_world(500, 500).icrs
    assert (icrs.ra.deg, icrs.dec.deg) == pytest.approx((8.211, 47.911), abs=1e-3)


@pytest.mark.parametrize("crval", [0.001, -0.001])
def test_solar_offsets_cross_zero(crval):
    wcs = wcs_of(coded("TAN", "HPLN", "HPLT", CDELT1=0.001, CRVAL1=crval, CRVAL2=0))
    lon, _ = wcs.pixel_to_world_values([400, 600], 500)
    assert lon == pytest.approx([crval - 0.1, crval + 0.1], abs=1e-6)


def test_air_is_not_vacuum():
    axis = {"CUNIT1": "Angstrom", "CRVAL1": 4000, "CRPIX1": 1, "CDELT1": 1}
    air, vacuum = (wcs_of(axis | {"CTYPE1": kind}) for kind in ("AWAV", "WAVE"))
    assert vacuum.world_to_pixel(air.pixel_to_world(1000)) == pytest.approx(1001.4, abs=0.01)
    assert wg.pixel_map(air, vacuum)(1000) == pytest.approx(1001.4, abs=0.01)


def test_time_not_in_seconds():
    wcs = wcs_of({"CTYPE1": "TIME", "CUNIT1": "min", "CRPIX1": 1, "CDELT1": 2, "MJDREF": 58849})
    time = wcs.pixel_to_world(5)
    assert (time - Time("2020-01-01")).to_value(u.min) == pytest.approx(10)
    assert wcs.world_to_pixel(time) == pytest.approx(5)


def test_the_inverse_of_a_dispersion_polynomial():
    pixel, spectral = frames.PixelFrame("x", n_axes=1), frames.SpectralFrame("wavelength", "nm")
    wcs = wg.FrameGraph([(pixel, tf.Polynomial([500, 0.1, 1e-5]), spectral)]).wcs()
    assert wcs.world_to_pixel_values(552.5) == pytest.approx(500, abs=1e-9)


def test_broadcasting_in_a_cube():
    world = wcs_of(header(**FREQUENCY)).pixel_to_world_values(np.arange(5), 1, 2)
    assert [values.shape for values in world] == [(5,)] * 3
