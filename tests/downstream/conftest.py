"""Each fixture is a pair: our WCS and astropy's, from one header."""

import warnings

import numpy as np
import pytest
from astropy.wcs import WCS

import wcsgraph as wg
from support import header, sip_header

SPECTRAL = {"CTYPE3": "FREQ", "CUNIT3": "Hz", "CRVAL3": 1.4e9, "CDELT3": 1e6, "CRPIX3": 2.0}
WAVE = {"CTYPE3": "WAVE-LOG", "CUNIT3": "m", "CRVAL3": 5e-7, "CDELT3": 1e-9, "CRPIX3": 2.0}
VELOCITY = {"CTYPE3": "VRAD", "CUNIT3": "m/s", "CRVAL3": 1e4, "CDELT3": 5e3, "RESTFRQ": 1.42e9}
TIME = {"CTYPE3": "UTC", "CUNIT3": "s", "CRVAL3": 10.0, "CDELT3": 30.0, "MJDREF": 59000.0}
STOKES = {"CTYPE3": "STOKES", "CRVAL3": 1.0, "CDELT3": 1.0, "CRPIX3": 1.0}
THIRD_AXES = {
    "frequency": SPECTRAL,
    "wavelength": WAVE,
    "velocity": VELOCITY,
    "time": TIME,
    "stokes": STOKES,
}
SMALL = {"NAXIS1": 60, "NAXIS2": 50, "CRPIX1": 30.0, "CRPIX2": 25.0}
TURNED = {"PC1_1": 0.8, "PC1_2": -0.6, "PC2_1": 0.6, "PC2_2": 0.8}


def _both(cards):
    with warnings.catch_warnings(action="ignore"):  # astropy reports the dates that it fills in
        theirs = WCS(cards)
    return wg.from_fits(cards).wcs(), theirs


@pytest.fixture
def both():
    return _both


@pytest.fixture
def image():
    """60 x 50 pixels, turned, with a distortion of about 0.1 pixel."""
    return _both(sip_header(**SMALL, **TURNED, A_2_0=1e-4, B_0_2=-1e-4, A_1_2=1e-6))


@pytest.fixture
def galactic():
    """The same piece of sky as `image`, in another system and projection."""
    centre = {"CRVAL1": 136.93, "CRVAL2": -21.0}
    return _both(header(**SMALL, **centre, CTYPE1="GLON-SIN", CTYPE2="GLAT-SIN"))


@pytest.fixture
def cube_of():
    def pair(kind, **cards):
        return _both(header(**SMALL | TURNED | THIRD_AXES[kind] | cards, NAXIS=3, NAXIS3=4))

    return pair


@pytest.fixture(params=THIRD_AXES)
def cube(request, cube_of):
    return cube_of(request.param)


@pytest.fixture
def data():
    return np.random.default_rng(0).uniform(1, 2, (4, 50, 60))
