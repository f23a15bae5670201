import io
import warnings

import numpy as np
import pytest
from astropy.io import fits
from astropy.wcs import WCS

import wcsgraph as wg


@pytest.fixture
def exported():
    """Exports, writes a file that must be valid FITS, and opens that."""

    def export(wcs, *args, **options):
        buffer = io.BytesIO()
        wg.to_fits(wcs, *args, **options).writeto(buffer, output_verify="exception")
        return fits.open(io.BytesIO(buffer.getvalue()))

    return export


@pytest.fixture
def by_astropy():
    """The world values that astropy.wcs gives for a header or an HDUList, a row for each axis."""

    def values(source, *pixels, key=" ", hdu=0):
        given = (source[hdu].header, source) if isinstance(source, fits.HDUList) else (source,)
        with warnings.catch_warnings(action="ignore"):
            return np.array(WCS(*given, key=key).all_pix2world(*np.broadcast_arrays(*pixels), 0))

    return values
