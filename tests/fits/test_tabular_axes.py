import warnings

import astropy.units as u
import numpy as np
import pytest
from astropy.io import fits
from astropy.time import Time
from astropy.wcs import WCS

import wcsgraph as wg
from support import ASTROPY_DATA, arcsec_apart, assert_survives


def tabulated(ctypes, coordinates, indices=(), **cards):
    """`coordinates` is indexed [output, axis 1, axis 2...]. The inputs are the 0-based pixels."""
    columns = {"COORDS": np.asarray(coordinates, float).T}
    columns |= {f"INDEX{k + 1}": np.asarray(index, float) for k, index in enumerate(indices)}
    row = np.array(
        [tuple(columns.values())], [(name, float, a.shape) for name, a in columns.items()]
    )
    primary = fits.PrimaryHDU(np.zeros([2] * len(ctypes)))
    for i, ctype in enumerate(ctypes, 1):
        primary.header.update({f"CTYPE{i}": ctype, f"CRPIX{i}": 1.0, f"PV{i}_3": i})
        primary.header.update({f"PS{i}_0": "WCS-TAB", f"PS{i}_1": "COORDS"})
        primary.header.update({f"PS{i}_2": f"INDEX{i}"} if len(indices) else {})
    primary.header.update(cards)
    return fits.HDUList([primary, fits.BinTableHDU(row, name="WCS-TAB")])


def wcslib(hdus, *pixels):
    with warnings.catch_warnings(action="ignore"):
        return WCS(hdus[0].header, hdus).wcs_pix2world(*pixels, 0)


@pytest.mark.parametrize(
    ("values", "index"),
    [
        ([1, 2, 4, 8, 16], ()),
        ([16, 8, 4, 2, 1], [[0, 1, 3, 7, 8]]),
        ([1, 2, 4, 8, 16], [[9, 7, 3, 1, 0]]),
        ([1, 2, 4, 8, 16], [[8, 6, 4, 2, 0]]),
        ([10, 11, 30, 35, 20, 22], [[0, 2, 2, 5, 5, 9]]),
        ([10, 11, 30, 35, 20, 22], [[9, 5, 5, 2, 2, 0]]),
    ],
)
def test_one_axis_agrees_with_wcslib_to_half_a_cell_beyond(values, index, engine):
    hdus = tabulated(["WAVE-TAB"], [values], index, CUNIT1="m")
    nodes = np.unique(index[0] if index else np.arange(5) + 1)
    low, high = 1.5 * nodes[0] - nodes[1] / 2, 1.5 * nodes[-1] - nodes[-2] / 2
    pixels = np.append(np.random.default_rng(1).uniform(low, high, 200), [low, high, *nodes])
    wcs = wg.from_fits(hdus).wcs()
    world = wcs.pixel_to_world_values(pixels)
    np.testing.assert_allclose(world, wcslib(hdus, pixels)[0], rtol=1e-13)
    np.testing.assert_allclose(wcs.world_to_pixel_values(world), pixels, atol=1e-12)
    assert np.isnan(wcs.pixel_to_world_values([low - 0.01, high + 0.01, np.nan])).all()
    assert np.isnan(wcs.world_to_pixel_values([-100, 100, np.nan, np.inf])).all()


def test_values_in_a_jump_have_no_pixel_and_those_in_a_fold_have_the_first(engine):
    wcs = wg.from_fits(tabulated(["WAVE-TAB"], [[1, 2, 6, 8, 7]], [[0, 1, 1, 2, 3]])).wcs()
    np.testing.assert_allclose(wcs.world_to_pixel_values([4, 7.5]), [np.nan, 1.75])


def test_a_table_of_one_entry_covers_one_pixel(engine):
    wcs = wg.from_fits(tabulated(["FREQ-TAB"], [[5.0]], CRVAL1=1.0)).wcs()
    np.testing.assert_array_equal(wcs.pixel_to_world_values([-0.5, 0.5, 0.6]), [5, 5, np.nan])
    np.testing.assert_array_equal(wcs.world_to_pixel_values([5, 6]), [0, np.nan])


def sky_table():
    i, j = np.meshgrid(np.arange(6.0), np.arange(5.0), indexing="ij")
    ra, dec = 358 + 0.8 * i + 0.2 * j + 0.03 * i * j, 40 - 0.1 * i + 0.7 * j + 0.02 * i**2
    return ra, dec, [[0, 10, 25, 25, 40, 50], [60, 45, 30, 10, 0]]


@pytest.mark.parametrize("latitude_first", [False, True])
def test_coupled_celestial_axes_agree_with_wcslib_and_invert(latitude_first, engine):
    ra, dec, indices = sky_table()
    order = slice(None, None, -1 if latitude_first else 1)
    hdus = tabulated(["RA---TAB", "DEC--TAB"][order], [ra, dec][order], indices)
    pixels = np.random.default_rng(2).uniform([-5, -5], [55, 67], (300, 2)).T
    graph = wg.from_fits(hdus)
    wcs = graph.wcs()
    world = wcs.pixel_to_world_values(*pixels)
    assert arcsec_apart(world[order], wcslib(hdus, *pixels)[order]).max() < 1e-8
    assert 0 <= world[order][0].min() < world[order][0].max() < 360
    np.testing.assert_allclose(wcs.world_to_pixel(wcs.pixel_to_world(*pixels)), pixels, atol=1e-8)
    in_jump = (ra[2:4, 1].mean(), dec[2:4, 1].mean())
    for nowhere in (in_jump, (20.0, 40.0)):
        assert np.isnan(wcs.world_to_pixel_values(*nowhere[order])).all()
    assert_survives(graph)


def test_axes_may_take_the_dimensions_of_the_array_in_any_order():
    ra, dec, indices = sky_table()
    hdus = tabulated(["DEC--TAB", "RA---TAB"], [ra, dec], indices[::-1], PV1_3=2, PV2_3=1)
    found = wg.from_fits(hdus).wcs().pixel_to_world_values(45, 10)
    assert found == pytest.approx((dec[1, 1], ra[1, 1]))


def test_a_tabulated_time_is_a_time():
    hdus = tabulated(["UTC--TAB"], [[0, 1, 5]], CRVAL1=1.0, CUNIT1="h", DATEREF="2020-01-01")
    wcs = wg.from_fits(hdus).wcs()
    assert abs(wcs.pixel_to_world(1.5) - Time("2020-01-01T03:00")) < 1 * u.ns


def test_astropys_table_of_four_axes_inverts():
    with fits.open(ASTROPY_DATA.parent.parent / "wcsapi/tests/data/example_4d_tab.fits") as hdus:
        wcs = wg.from_fits(hdus).wcs()
    pixels = np.random.default_rng(3).uniform(0, [4, 3, 2, 1], (200, 4)).T
    world = wcs.pixel_to_world_values(*pixels)
    # It folds around a pole, so some points have two pixels.
    again = wcs.pixel_to_world_values(*wcs.world_to_pixel_values(*world))
    np.testing.assert_allclose(again, world, rtol=1e-12)


def test_longitudes_that_jump_a_turn_give_a_warning():
    ra, dec, indices = sky_table()
    with pytest.warns(wg.WcsWarning, match="long way"):
        wg.from_fits(tabulated(["RA---TAB", "DEC--TAB"], [ra % 360, dec], indices))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (tabulated(["WAVE-TAB"], [[1, 2]])[0].header, "'WCS-TAB'.*not given"),
        (tabulated(["WAVE-TAB"], [[1, 2]], PV1_1=2), "'WCS-TAB' .EXTVER 2.*not in the file"),
        (tabulated(["WAVE-TAB"], [[1, 2]], PS1_1="OTHER"), "'WCS-TAB'.*has no column 'OTHER'"),
        (tabulated(["WAVE-TAB"], [[1, 2]], PS1_0=""), "PS1_0"),
        (tabulated(["WAVE-TAB"], [[1, 2], [3, 4]]), "'WCS-TAB'.*TDIM"),
        (tabulated(["WAVE-TAB"], [[1, 2]], PV1_3=2), "PV1_3"),
        (tabulated(["WAVE-TAB"], [[1, 2]], [[1, 2, 3]]), "'WCS-TAB'.*index vector"),
        (tabulated(["WAVE-TAB"], [[1, 2, 3]], [[1, 3, 2]]), "'WCS-TAB'.*ascend or descend"),
        (tabulated(["RA---TAB"], [[1, 2]]), "its latitude"),
        (tabulated(["RA---TAB", "GLAT-TAB"], np.ones((2, 2, 2))), "its latitude"),
        (tabulated(["RA---TAB", "DEC--TAB"], np.full((2, 2, 2), 123)), "'WCS-TAB'.*latitude 123"),
    ],
)
def test_a_missing_or_misshapen_table_is_named(source, message):
    with pytest.raises(wg.WcsError, match=message):
        wg.from_fits(source, hdu=0 if isinstance(source, fits.HDUList) else None)
