"""FITS headers as graphs."""

from wcsgraph.errors import WcsError


def from_fits(source, hdu=None):
    raise WcsError("not written yet")
