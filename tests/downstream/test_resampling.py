"""reproject and drizzle."""

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from drizzle.resample import Drizzle
from drizzle.utils import calc_pixmap
from numpy.testing import assert_allclose
from reproject import reproject_adaptive, reproject_exact, reproject_interp
from reproject.mosaicking import find_optimal_celestial_wcs, reproject_and_coadd

import wcsgraph as wg

SHAPE = (50, 60)


def assert_same_images(ours, theirs):
    assert np.mean(theirs[1] > 0) > 0.3
    assert_allclose(ours, theirs, atol=1e-4)  # astropy inverts SIP to 1e-4 pixel


@pytest.mark.parametrize("method", [reproject_interp, reproject_adaptive, reproject_exact])
def test_reproject(image, galactic, data, method):
    pairs = zip(image, galactic, strict=True)
    assert_same_images(*(method((data[0], old), new, shape_out=SHAPE) for old, new in pairs))


def test_reproject_in_blocks_on_threads(image, galactic, data):
    ours = reproject_interp((data[0], image[0]), galactic[0], block_size=(25, 30), parallel=2)
    assert_same_images(ours, reproject_interp((data[0], image[1]), galactic[1], shape_out=SHAPE))


def test_reproject_a_cube(cube_of, data):
    pairs = zip(cube_of("frequency"), cube_of("frequency", CRPIX3=1.7, CRPIX1=33.3), strict=True)
    assert_same_images(*(reproject_interp((data, a), b, shape_out=data.shape) for a, b in pairs))


def test_a_mosaic(galactic, cube_of, data):
    results = []
    for one, other in zip(cube_of("stokes"), galactic, strict=True):
        inputs = [(data[0], one.celestial), (data[1], other)]
        # Its default centre comes from CRPIX for astropy.wcs, and from the middle for all others.
        centre = SkyCoord(30 * u.deg, 40 * u.deg)
        wcs, shape = find_optimal_celestial_wcs(inputs, resolution=4 * u.arcsec, reference=centre)
        results.append(reproject_and_coadd(inputs, wcs, shape, reproject_function=reproject_interp))
    assert_same_images(*results)


def test_drizzle_with_a_pixel_map(image, cube_of, data):
    ours, theirs = (wcs.celestial for wcs in cube_of("stokes", CRVAL1=30.002, CDELT2=0.0012))
    expected = calc_pixmap(image[1], theirs)
    y, x = np.indices(SHAPE)
    pixmap = np.dstack(wg.pixel_map(image[0], ours)(x, y))
    assert_allclose(pixmap, expected, atol=1e-8)
    assert_allclose(calc_pixmap(image[0], ours), expected, atol=1e-8)
    images = []
    for mapping in (pixmap, expected):
        drizzle = Drizzle(out_shape=SHAPE)
        drizzle.add_image(data[0], exptime=1, pixmap=mapping)
        images.append((drizzle.out_img, drizzle.out_wht))
    assert_same_images(*images)
