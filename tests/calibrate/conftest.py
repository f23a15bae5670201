import astropy.wcs
import numpy as np
import pytest
from astropy.io import fits

from support import GWCS_DATA


@pytest.fixture(scope="session")
def acs():
    """HST's ACS camera, as astropy reads it."""
    header = fits.Header.fromtextfile(str(GWCS_DATA / "acs.hdr"))
    header.update(NAXIS=2, NAXIS1=4096, NAXIS2=2048)
    return astropy.wcs.WCS(header, fix=False)


@pytest.fixture
def rng():
    return np.random.default_rng(5)
