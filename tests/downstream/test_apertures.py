"""photutils and regions."""

import astropy.units as u
import numpy as np
import pytest
import regions
from astropy.coordinates import SkyCoord
from numpy.testing import assert_allclose, assert_array_equal
from photutils import aperture
from photutils.detection import find_peaks
from photutils.segmentation import SourceCatalog, detect_sources

STARS = SkyCoord([30.0003, 30.01, 29.995] * u.deg, [40.0002, 40.004, 39.99] * u.deg)
SIZES = 30 * u.arcsec, 14 * u.arcsec, 25 * u.deg


@pytest.mark.parametrize(
    "shape",
    [
        aperture.SkyCircularAperture(STARS.galactic, 12 * u.arcsec),
        aperture.SkyEllipticalAperture(STARS, *SIZES[:2], theta=SIZES[2]),
    ],
    ids=["circle", "ellipse"],
)
def test_photometry_in_sky_apertures(image, data, shape):
    ours, theirs = (aperture.aperture_photometry(data[0], shape, wcs=wcs) for wcs in image)
    assert_allclose(ours["aperture_sum"], theirs["aperture_sum"], rtol=1e-5)


def test_a_pixel_aperture_on_the_sky(image):
    shape = aperture.RectangularAperture((10, 20), 6, 3, theta=0.4)
    ours, theirs = (shape.to_sky(wcs) for wcs in image)
    assert ours.positions.separation(theirs.positions) < 1e-6 * u.arcsec
    for size in ("w", "h", "theta"):
        assert u.allclose(getattr(ours, size), getattr(theirs, size), rtol=1e-5)


def test_positions_of_sources(image):
    y, x = np.indices((50, 60))
    stars = sum(np.exp(-((x - a) ** 2 + (y - b) ** 2) / 4) for a, b in [(10.2, 12), (45, 33.7)])
    segments = detect_sources(stars, 0.1, 5)
    centroids = [SourceCatalog(stars, segments, wcs=wcs).sky_centroid for wcs in image]
    peaks = [find_peaks(stars, 0.5, wcs=wcs)["skycoord_peak"] for wcs in image]
    for ours, theirs in (centroids, peaks):
        assert len(ours) == 2
        assert ours.separation(theirs).max() < 1e-6 * u.arcsec


@pytest.mark.parametrize(
    "region",
    [
        regions.CircleSkyRegion(STARS[0].fk5, 20 * u.arcsec),
        regions.EllipseSkyRegion(STARS[1].galactic, *SIZES),
        regions.RectangleSkyRegion(STARS[2], *SIZES),
        regions.PolygonSkyRegion(STARS),
    ],
    ids=lambda region: type(region).__name__,
)
def test_regions(image, region):
    ours, theirs = (region.to_pixel(wcs) for wcs in image)
    assert ours.area == pytest.approx(theirs.area, rel=1e-5)
    assert_array_equal(ours.to_mask().data, theirs.to_mask().data)
    sky = image[1].pixel_to_world(*np.indices((60, 50)))
    inside = region.contains(sky, image[1])
    assert inside.sum() > 10
    assert_array_equal(ours.contains(regions.PixCoord(*image[0].world_to_pixel(sky))), inside)
    assert_array_equal(ours.to_sky(image[0]).contains(sky, image[1]), inside)
