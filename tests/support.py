"""What the tests of several layers share."""

import io
import pickle
from importlib.resources import files

import astropy.units as u
import numpy as np
from astropy.coordinates import angular_separation
from astropy.io import fits

import asdf

ASTROPY_DATA = files("astropy") / "wcs" / "tests" / "data"
GWCS_DATA = files("gwcs") / "tests" / "data"


def header(**cards):
    """A 1000 x 1000 TAN image at (30, 40). Cards override it; None removes one; `__` is `-`."""
    base = {"NAXIS": 2, "NAXIS1": 1000, "NAXIS2": 1000, "CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN"}
    base |= {"CRPIX1": 501.0, "CRPIX2": 501.0, "CRVAL1": 30.0, "CRVAL2": 40.0}
    base |= {"CDELT1": -0.001, "CDELT2": 0.001}
    merged = base | {key.replace("__", "-"): value for key, value in cards.items()}
    return fits.Header([(key, value) for key, value in merged.items() if value is not None])


def sip_header(**cards):
    suffixes = {"CTYPE1": "RA---TAN-SIP", "CTYPE2": "DEC--TAN-SIP", "A_ORDER": 3, "B_ORDER": 3}
    return header(**suffixes | cards)


def arcsec_apart(one, other):
    """The separations of two (longitude, latitude) pairs in degrees."""
    angles = [np.asarray(angle) * u.deg for angle in (*one, *other)]
    return angular_separation(*angles).to_value(u.arcsec)


def saved_and_loaded(value):
    """A graph, frame or transform after a trip through ASDF, validated against its schema."""
    buffer = io.BytesIO()
    asdf.AsdfFile({"value": value}).write_to(buffer)
    buffer.seek(0)
    with asdf.open(buffer) as file:
        return file["value"]


def assert_survives(value):
    assert saved_and_loaded(value) == value
    assert pickle.loads(pickle.dumps(value)) == value
