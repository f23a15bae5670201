"""The ASDF extension of a FITS file, and the extensions that hold its arrays."""

import gzip
import math
import os
from typing import Any, BinaryIO

import numpy as np
from astropy.io import fits

from wcsgraph.asdf.limits import Allowance
from wcsgraph.errors import WcsError
from wcsgraph.fits.header.cards import Cards
from wcsgraph.fits.header.files import FitsFile, data_size, reading
from wcsgraph.fits.header.text import BLOCK


def file_with_asdf(stream: BinaryIO) -> FitsFile | None:
    file = FitsFile(stream, is_compressed=isinstance(stream, gzip.GzipFile))
    headers = []
    try:
        for cards in file.headers():
            headers.append(cards)
            if _name(cards) == "ASDF":
                return file
    except WcsError:
        if _is_data_model(headers):
            raise
        return None  # the reader of FITS headers repairs it, or says what is wrong
    # The extension comes last, so without it the file would pass for one with a plain WCS.
    if _is_data_model(headers) and _is_truncated(stream, headers):
        raise WcsError("It is truncated before its ASDF extension, which holds the WCS.")
    return None


def asdf_bytes(file: FitsFile) -> bytes:
    with reading("The ASDF extension"):
        return bytes(np.asarray(_extension(file, "ASDF", None, Allowance()).data).tobytes())


def image_in(file: FitsFile, source: str, allowance: Allowance) -> Any:
    """The array that a source such as ``fits:SCI,1`` or ``fits:3`` names."""
    name, _, version = source.removeprefix("fits:").partition(",")
    with reading(f"The extension {source!r:.80}"):
        hdu = _extension(file, name.upper(), version or "1", allowance)
        if not isinstance(hdu, fits.ImageHDU) or not hdu.shape:
            raise WcsError(f"An array is in {source!r:.80}, which is not an image.")
        return np.asarray(hdu.data)


def _extension(file: FitsFile, name: str, version: str | None, allowance: Allowance) -> Any:
    for number, cards in enumerate(file.headers()):
        is_named = _name(cards) == name and version in (None, str(cards.get("EXTVER", 1)))
        if number and (is_named or name == str(number)):
            allowance.spend(data_size(cards))
            hdu = file.hdu(number)
            if isinstance(hdu, fits.CompImageHDU):
                allowance.spend(8 * math.prod(hdu.shape))
            return hdu
    raise WcsError(f"There is no extension {name!r:.80}, version {version!s:.20}.")


def _name(cards: Cards) -> str:
    return str(cards.get("EXTNAME")).upper()


def _is_data_model(headers: list[Cards]) -> bool:
    return bool(headers) and "DATAMODL" in headers[0]


def _is_truncated(stream: BinaryIO, headers: list[Cards]) -> bool:
    size = stream.seek(0, os.SEEK_END)
    return size % BLOCK != 0 or size < sum(BLOCK + data_size(cards) for cards in headers)
