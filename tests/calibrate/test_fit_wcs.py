"""A whole WCS from stars or lines. astropy.wcs places the stars."""

import pickle

import astropy.units as u
import astropy.wcs
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import MaskedColumn

import wcsgraph as wg
from support import arcsec_apart, assert_survives, header, sip_header

GRID = np.array(np.meshgrid(np.linspace(0, 4095, 65), np.linspace(0, 2047, 33))).reshape(2, -1)


def stars(oracle, rng, count=2000, noise=0.02, size=(4096, 2048)):
    pixels = rng.uniform(0, 1, (2, count)) * np.array(size)[:, None]
    return pixels + rng.normal(0, noise, pixels.shape), oracle.pixel_to_world(*pixels)


def rms_by_axis(result, oracle):
    found = result.graph.wcs().world_to_pixel(oracle.pixel_to_world(*GRID))
    return np.sqrt(np.mean((found - GRID) ** 2, axis=1))


@pytest.mark.parametrize("seed", range(3))
def test_recovers_acs_to_three_thousandths_of_a_pixel(acs, seed):
    pixels, sky = stars(acs, np.random.default_rng(seed))
    result = wg.fit_wcs(tuple(pixels), sky, degree=5)
    assert rms_by_axis(result, acs).max() < 0.003


@pytest.mark.parametrize("reach", [1, 30, 3000])
@pytest.mark.parametrize("seed", range(3))
def test_recovers_acs_despite_outliers(acs, seed, reach):
    rng = np.random.default_rng(seed)
    pixels, sky = stars(acs, rng)
    turn = rng.uniform(0, 2 * np.pi, 100)
    pixels[:, :100] += rng.uniform(0.3, 1, 100) * reach * np.array([np.cos(turn), np.sin(turn)])
    result = wg.fit_wcs(pixels, sky, degree=5, robust=True)
    assert rms_by_axis(result, acs).max() < 0.004
    assert result.rejected[:100].all()
    assert result.rejected[100:].sum() < 6


def test_false_matches_may_be_anywhere_on_the_sky(acs, rng):
    pixels, sky = stars(acs, rng)
    ra, dec = sky.ra.deg, sky.dec.deg
    ra[:100], dec[:100] = rng.uniform(0, 360, 100), rng.uniform(-90, 90, 100)
    sky = SkyCoord(ra, dec, unit="deg", frame=sky.frame.replicate_without_data())
    result = wg.fit_wcs(pixels, sky, degree=5, robust=True)
    assert rms_by_axis(result, acs).max() < 0.004
    assert result.rejected[:100].all()
    with pytest.raises(wg.WcsError, match="beyond what TAN can show"):
        wg.fit_wcs(pixels, sky, degree=5)


@pytest.mark.parametrize("centre", [(0, 0), (359.999, 45), (10, 90), (200, -90), (77, 89.9999)])
@pytest.mark.parametrize("degree", [3, 9])
def test_is_exact_across_the_wrap_and_at_the_poles(rng, centre, degree):
    cards = {"CRVAL1": centre[0], "CRVAL2": centre[1], "CRPIX1": 2048.5, "CRPIX2": 2048.5}
    cards |= {"CDELT1": -1e-4, "CDELT2": 1e-4, "A_2_0": 3e-6, "B_1_2": 1e-9}
    oracle = astropy.wcs.WCS(sip_header(**cards))
    pixels, sky = stars(oracle, rng, 400, noise=0, size=(4096, 4096))
    result = wg.fit_wcs(pixels, sky, degree, shape=(4096, 4096), sigma=0.01, robust=degree == 3)
    assert rms_by_axis(result, oracle).max() < 1e-6
    assert result.graph.part("sip").a[2, 0] == pytest.approx(3e-6, abs=1e-12)
    assert result.graph.wcs().pixel_shape == (4096, 4096)
    assert not result.rejected.any()
    assert 0.0005 < result.errors["linear.offset[0]"] < 0.005


@pytest.mark.parametrize("code", ["ZEA", "STG", "SIN", "CAR", "AIT", "MER"])
@pytest.mark.parametrize("dec", [40, -25])
def test_other_projections_fit_a_wide_field(rng, code, dec):
    names = {"CTYPE1": f"GLON-{code}", "CTYPE2": f"GLAT-{code}"}
    oracle = astropy.wcs.WCS(header(**names, CDELT1=-0.04, CDELT2=0.04, CRVAL2=dec, CROTA2=20.0))
    pixels, sky = stars(oracle, rng, 30, noise=0, size=(1000, 1000))
    wcs = wg.fit_wcs(pixels, sky, projection=code, reference_pixel=(500, 500)).graph.wcs()
    assert wcs.pixel_to_world(0, 0).frame.name == "galactic"
    found, expected = (w.pixel_to_world_values(*GRID / 4) for w in (wcs, oracle))
    assert arcsec_apart(found, expected).max() < 1e-6


def test_has_the_frames_of_a_fits_graph(acs, rng):
    result = wg.fit_wcs(*stars(acs, rng, 50), degree=2)
    assert list(result.graph.frames) == list(wg.from_fits(sip_header(A_2_0=1e-6)).frames)
    assert_survives(result.graph)
    assert pickle.loads(pickle.dumps(result)).errors == result.errors


@pytest.mark.parametrize("sigma", [0.02, 0.02 * u.pix, 1 * u.mas])
def test_chi_square_follows_the_stated_errors(acs, rng, sigma):
    result = wg.fit_wcs(*stars(acs, rng), degree=4, sigma=sigma)
    assert result.degrees_of_freedom == 4000 - 30
    assert result.chi_square / result.degrees_of_freedom == pytest.approx(1, abs=0.08)


def test_precise_stars_count_for_more(acs, rng):
    pixels, sky = stars(acs, rng, noise=0)
    sigma = np.where(np.arange(2000) % 2, 0.005, 2.0)
    result = wg.fit_wcs(pixels + rng.normal(0, sigma, (2, 2000)), sky, degree=4, sigma=sigma)
    assert rms_by_axis(result, acs).max() < 0.001


def test_nan_and_masked_rows_are_left_out_and_counted(acs, rng):
    (x, y), sky = stars(acs, rng, 100)
    x[3] = np.nan
    result = wg.fit_wcs((x, MaskedColumn(y, mask=np.arange(100) == 7, unit="pix")), sky, degree=4)
    assert np.flatnonzero(result.left_out).tolist() == [3, 7]
    assert "98 points (0 rejected, 2 left out)" in str(result)
    assert np.isnan(result.residuals[0][3])


def test_wavelength_solution_agrees_with_numpy(rng):
    x = np.sort(rng.uniform(0, 4096, 30))
    lines = 400 + 0.1 * x + 2e-6 * x**2 - 1e-10 * x**3 + rng.normal(0, 0.002, 30)
    result = wg.fit_wcs(x, lines * u.nm, degree=3, reference_pixel=0)
    terms, covariance = np.polyfit(x, lines, 3, cov=True)
    np.testing.assert_allclose(list(result.parameters.values()), terms[::-1], rtol=1e-8)
    np.testing.assert_allclose(result.covariance, covariance[::-1, ::-1], rtol=1e-6)
    wcs = result.graph.wcs()
    assert wcs.world_to_pixel(np.polyval(terms, 1234.5) * 10 * u.AA) == pytest.approx(1234.5)


def test_a_misidentified_line_is_rejected(rng):
    x = np.linspace(20, 4000, 25)
    lines = 400 + 0.1 * x + 2e-6 * x**2 + rng.normal(0, 0.002, 25)
    lines[[4, 17]] += 3
    result = wg.fit_wcs(list(x), lines * u.nm, degree=3, robust=True)
    assert np.flatnonzero(result.rejected).tolist() == [4, 17]


def test_bad_input_is_named(acs, rng):
    (x, y), sky = stars(acs, rng, 40)
    line = acs.pixel_to_world(x, 1000 + 0 * x)
    rows = np.arange(40) % 3 * 500.0
    for message, arguments in {
        "degree 9 needs 55, and 40": ((x, y), sky, 9),
        "39 in 'detector' and 40": ((x[1:], y[1:]), sky),
        "different lengths: 40, 39": ((x, y[1:]), sky),
        "are collinear": ((x, 2 * x), sky),
        "stars are collinear": ((x, 1000 + rng.normal(0, 0.3, 40)), line),
        "can't separate the terms of degree 3": ((x, rows), acs.pixel_to_world(x, rows), 3),
        "all at one pixel": ((0 * x + 5, 0 * y), sky),
        "one world coordinate": ((x, y), sky[[0] * 40]),
        "must be a SkyCoord": ((x, y), (x, y)),
        "2 arrays, not 1": (x, sky),
        "whole number": ((x, y), sky, 0),
    }.items():
        with pytest.raises(wg.WcsError, match=message):
            wg.fit_wcs(*arguments)


def test_a_projection_that_lacks_its_parameters_is_refused():
    stars = SkyCoord([0, 1, 0], [0, 0, 1], unit="deg")
    with pytest.raises(wg.WcsError, match="COE needs `sigma`"):
        wg.fit_wcs(([0, 1, 0], [0, 0, 1]), stars, projection="COE")


def test_rows_that_are_not_matched_give_a_warning(acs, rng):
    pixels, sky = stars(acs, rng, 40)
    with pytest.warns(wg.WcsWarning, match="matched row by row"):
        wg.fit_wcs(pixels, sky[::-1])


def test_stars_need_one_frame():
    sky = SkyCoord([0, 1, 0], [0, 0, 1], unit="deg", frame="fk4", obstime=["B1950"] * 3)
    with pytest.raises(wg.WcsError, match="differs from star to star"):
        wg.fit_wcs(([0, 1, 0], [0, 0, 1]), sky)
