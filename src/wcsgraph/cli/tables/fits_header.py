"""Finds a table in a FITS file and checks its header, which astropy takes on trust."""

from __future__ import annotations

import gzip
import re
from typing import Any, BinaryIO

from astropy.io import fits

from wcsgraph.cli.output import first_few
from wcsgraph.errors import WcsError
from wcsgraph.fits.header.files import FitsFile, reading
from wcsgraph.fits.header.keywords import whole

MOST_COLUMNS = 999
LONGEST_ROW = 2**28

_KINDS = {
    r"NAXIS[12]|PCOUNT|GCOUNT|TFIELDS|THEAP|TBCOL\d+": ("a whole number", (int,)),
    r"T(SCAL|ZERO)\d+": ("a number", (int, float)),
    r"T(TYPE|FORM|UNIT|DIM)\d+": ("text", (str, type(None))),
}
_RANGES = {
    "NAXIS": (2, 2),
    "BITPIX": (8, 8),
    "GCOUNT": (1, 1),
    "TFIELDS": (1, MOST_COLUMNS),
    "NAXIS1": (1, LONGEST_ROW),
}


def table_hdu(stream: BinaryIO, key: Any) -> Any:
    """`key` is a number, a name or (name, version). Without it, the file must have one table."""
    number = _chosen(stream, key)
    with reading("The table"):
        stream.seek(0)
        hdu = fits.open(stream, memmap=False)[number]
        _check(hdu.header)
        width = hdu.header["NAXIS1"]
        if type(hdu) not in (fits.BinTableHDU, fits.TableHDU) or not hdu.columns:
            raise WcsError(f"The header of HDU {number} is damaged.")
        if isinstance(hdu, fits.BinTableHDU) and hdu.columns.dtype.itemsize != width:
            raise WcsError(f"The TFORMn don't add up to NAXIS1 = {width}.")
    return hdu


def _chosen(stream: BinaryIO, key: Any) -> int:
    file = FitsFile(stream, is_compressed=isinstance(stream, gzip.GzipFile))
    tables = {
        number: (str(cards.get("EXTNAME") or "").upper(), cards.get("EXTVER", 1))
        for number, cards in enumerate(file.headers())
        if cards.get("XTENSION") in ("BINTABLE", "TABLE") and not cards.get("ZIMAGE")
    }
    if not tables:
        raise WcsError("It has no table.")
    wanted = key.upper() if isinstance(key, str) else key
    wanted = (key[0].upper(), key[1]) if isinstance(key, tuple) else wanted
    found = [n for n, (name, ver) in tables.items() if wanted in (None, n, name, (name, ver))]
    if len(found) != 1:
        choices = [f"[{number}] {name}".strip() for number, (name, _) in tables.items()]
        raise WcsError(f"Which table? Add one of these to its name: {first_few(choices)}.")
    return found[0]


def _check(header: Any) -> None:
    for keyword, value in header.items():
        for pattern, (kind, types) in _KINDS.items():
            if re.fullmatch(pattern, keyword) and type(value) not in types:
                raise WcsError(f"{keyword} = {value!r:.80} must be {kind}.")
        if keyword.startswith("TTYPE") and len(str(value).replace("'", "''")) > 68:
            raise WcsError(f"{keyword} is longer than a card.")
    for keyword, (least, most) in _RANGES.items():
        whole(keyword, header[keyword], least=least, most=most)
