"""Keeps a WCS from being saved over the image or the product that it came from."""

from pathlib import Path

import numpy as np
from astropy.io import fits

from wcsgraph.asdf.document import opened
from wcsgraph.errors import WcsError
from wcsgraph.fits.header.files import reading
from wcsgraph.fits.header.sources import hdus_with_wcs

_PARTS_OF_A_WCS = ("WCSDVARR", "D2IMARR", "WCS-TABLE")


def refuse_loss(path: Path, output: Path) -> None:
    """An input that is also the output looks like an update, but only its WCS would be left."""
    if path.exists() and output.exists() and path.samefile(output) and _holds_more(path):
        raise WcsError(
            f"{path} holds more than this WCS, and the rest would be lost: name another file."
        )


def _holds_more(path: Path) -> bool:
    with opened(path) as document:
        if document is not None:
            from wcsgraph.asdf.files import holds_more_than_a_graph

            return document.in_fits or holds_more_than_a_graph(document)
    if len(hdus_with_wcs(path)) > 1:
        return True
    with reading(str(path)):
        try:
            file = fits.open(path)
        except OSError:  # a text header
            return False
        with file:
            others = (hdu for hdu in file if hdu.name not in _PARTS_OF_A_WCS and hdu.size)
            # `to_fits` gives an image of zeros, which is no loss.
            return any(not hdu.is_image or np.any(hdu.data) for hdu in others)
