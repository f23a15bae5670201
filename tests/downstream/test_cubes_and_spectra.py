"""ndcube and specutils."""

import astropy.units as u
import numpy as np
import pytest
from astropy.io import fits
from astropy.time import Time
from ndcube import NDCube
from numpy.testing import assert_allclose, assert_array_equal
from specutils import SpectralRegion, Spectrum
from specutils.analysis import centroid, line_flux
from specutils.manipulation import extract_region


def assert_same_cubes(ours, theirs):
    assert_array_equal(ours.data, theirs.data)
    assert ours.array_axis_physical_types == theirs.array_axis_physical_types
    values = ours.axis_world_coords_values(), theirs.axis_world_coords_values()
    for one, other in zip(*values, strict=True):
        assert u.allclose(one, other, rtol=1e-12)


@pytest.mark.parametrize("index", [np.s_[1:3, 5:20, 7:], np.s_[2], np.s_[:, 4, 5], np.s_[:, 4]])
def test_slicing_a_cube(cube, data, index):
    assert_same_cubes(*(NDCube(data, wcs)[index] for wcs in cube))


def test_cropping_a_cube(cube, data):
    corners = cube[1].pixel_to_world(5, 8, 1), cube[1].pixel_to_world(30, 20, 2)
    ours, theirs = (NDCube(data, wcs) for wcs in cube)
    assert ours.crop(*corners).shape == (2, 13, 26)
    assert_same_cubes(ours.crop(*corners), theirs.crop(*corners))
    on_the_sky = [[sky, None] for sky, _ in corners]
    assert_same_cubes(ours.crop(*on_the_sky), theirs.crop(*on_the_sky))
    units = cube[1].world_axis_units
    values = cube[1].pixel_to_world_values(5, 8, 1), cube[1].pixel_to_world_values(30, 20, 2)
    assert_same_cubes(*(each.crop_by_values(*values, units=units) for each in (ours, theirs)))


def test_rebinning_a_cube(cube, data):
    ours, theirs = (NDCube(data, wcs).rebin((2, 5, 3)) for wcs in cube)
    assert_same_cubes(ours, theirs)
    assert_same_cubes(NDCube(ours.data, cube[0][::2, ::5, ::3]), theirs)


def test_objects_along_the_axes_of_a_cube(cube, data):
    (sky, third), (their_sky, expected) = (NDCube(data, wcs).axis_world_coords() for wcs in cube)
    assert sky.separation(their_sky).max() < 1e-6 * u.arcsec
    if isinstance(expected, Time):
        assert abs(third - expected).max() < 1 * u.ns
    else:
        assert_allclose(third.value, expected.value, rtol=1e-13)


def test_a_spectrum(both):
    cards = {"NAXIS": 1, "NAXIS1": 200, "CTYPE1": "WAVE-LOG", "CUNIT1": "m", "CRVAL1": 6.5e-7}
    pair = both(fits.Header(cards | {"CDELT1": 1e-10, "RESTWAV": 6.563e-7}))
    flux = np.exp(-((np.arange(200) - 70) ** 2) / 50) * u.Jy
    ours, theirs = (Spectrum(flux, wcs=wcs, velocity_convention="optical") for wcs in pair)
    region = SpectralRegion(654 * u.nm, 660 * u.nm)
    for measure in (
        lambda spectrum: spectrum.spectral_axis,
        lambda spectrum: spectrum.rest_value,
        lambda spectrum: spectrum.velocity,
        lambda spectrum: spectrum[20:90].spectral_axis,
        lambda spectrum: (spectrum * 2).spectral_axis,
        lambda spectrum: spectrum.with_spectral_axis_unit(u.GHz).spectral_axis,
        lambda spectrum: extract_region(spectrum, region).flux,
        lambda spectrum: centroid(spectrum, region),
        line_flux,
    ):
        assert u.allclose(u.Quantity(measure(ours)), u.Quantity(measure(theirs)), rtol=1e-9)


@pytest.mark.parametrize("kind", ["frequency", "wavelength", "velocity"])
def test_a_cube_of_spectra(cube_of, data, kind):
    ours, theirs = (Spectrum(data * u.Jy, wcs=wcs) for wcs in cube_of(kind))
    assert ours.spectral_axis_index == theirs.spectral_axis_index == 0
    assert ours.rest_value == theirs.rest_value
    for one, other in [(ours, theirs), (ours[1:, 3, 4], theirs[1:, 3, 4])]:
        assert u.allclose(one.spectral_axis.quantity, other.spectral_axis.quantity, rtol=1e-13)
