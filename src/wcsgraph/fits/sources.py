"""Finds the header in whatever was given: a path, a Header, an HDU or an HDUList."""

from __future__ import annotations

import bz2
import gzip
import lzma
import numbers
import os
import re
import warnings
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from astropy.io import fits
from astropy.utils.exceptions import AstropyUserWarning

from wcsgraph.errors import WcsError
from wcsgraph.fits.cards import Cards
from wcsgraph.fits.text import BLOCK, CARD, read_text

#: In bytes, once decompressed: about 200,000 cards.
LARGEST_HEADER = 2**24
MOST_HDUS = 10_000

_OPENERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_UNREADABLE = (OSError, EOFError, zlib.error, lzma.LZMAError)
# astropy has no exception of its own for a damaged file.
_DAMAGED = (*_UNREADABLE, fits.VerifyError, ArithmeticError, AttributeError, TypeError, ValueError)

_SIGN_OF_WCS = re.compile(
    r"(C(TYPE|RVAL|RPIX|DELT)\d+|(PC|CD)(\d+_\d+|\d{6})|(\d|T)(CTYP?|CRVL?|CRPX?)\d+)[A-Z]?|AMDX1"
)
# The keywords of these say where their tables lie on another image.
_TABLES = ("WCSDVARR", "D2IMARR")


class Source(NamedTuple):
    values: Cards
    #: The HDUs that may hold its tables, if they were given.
    hdus: Any = None


class Place(NamedTuple):
    """An HDU, in each of the ways that `hdu=` can name it."""

    number: int
    name: str
    version: int

    def __str__(self) -> str:
        return f"{self.number} {(self.name, self.version)!r}" if self.name else str(self.number)


@contextmanager
def opened(source: Any, hdu: Any) -> Iterator[Source]:
    """The chosen header. Any `WcsError` meanwhile is given the name of the file."""
    with _contents(source) as contents:
        if isinstance(contents, Cards):
            if hdu is not None and hdu != 0:
                raise WcsError(f"There is only one header, so leave out hdu={hdu!r}.")
            yield Source(contents)
        else:
            yield Source(_only_wcs(contents) if hdu is None else _chosen(contents, hdu), contents)


def hdus_with_wcs(source: Any) -> list[Place]:
    """The HDUs that have a WCS. A lone header is number 0."""
    with _contents(source) as contents:
        if isinstance(contents, Cards):
            return [Place(0, "", 1)] if has_wcs(contents) else []
        return list(_with_wcs(contents))


def has_wcs(cards: Cards) -> bool:
    return any(map(_SIGN_OF_WCS.fullmatch, cards))


@contextmanager
def reading(what: str) -> Iterator[None]:
    """Around a call that makes astropy read. It warns of much that a WCS does not depend on."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AstropyUserWarning)
            yield
    except WcsError:
        raise
    except (*_DAMAGED, LookupError) as error:
        raise WcsError(f"{what} is truncated or damaged ({error}).") from error


@contextmanager
def _contents(source: Any) -> Iterator[Any]:
    """An HDUList, or the cards of a lone header."""
    name = source.filename() if isinstance(source, fits.HDUList) else None
    try:
        with ExitStack() as stack:
            if isinstance(source, str | os.PathLike):
                name = os.fsdecode(source)
                yield _read(Path(name), stack)
            else:
                yield source if isinstance(source, fits.HDUList) else _lone_header(source)
    except WcsError as error:
        if not name:
            raise
        raise WcsError(f"{name[:500]}: {error}") from error.__cause__


def _lone_header(source: Any) -> Cards:
    if isinstance(header := getattr(source, "header", source), fits.Header):
        with reading("The header"):
            return Cards.of_header(header)
    if isinstance(source, Mapping):
        return Cards.of((str(key), value) for key, value in source.items())
    raise WcsError(f"Give a path, a Header, an HDU or an HDUList, not {source!r:.80}.")


def _read(path: Path, stack: ExitStack) -> Any:
    try:
        stream = stack.enter_context(path.expanduser().open("rb"))
        start = stream.peek(8)
        for magic, decompressed in _OPENERS.items():
            if start.startswith(magic):
                stream = stack.enter_context(decompressed(path.expanduser()))
        content, is_fits = _first_header(stream)
    except (*_UNREADABLE, RuntimeError, ValueError) as error:
        raise WcsError(f"Can't read it: {getattr(error, 'strerror', None) or error}.") from error
    if not is_fits:
        return read_text(content)
    try:
        with reading("The first header"):
            stream.seek(0)
            return stack.enter_context(fits.open(stream, memmap=False, ignore_missing_simple=True))
    except WcsError:  # such as a header that was saved without BITPIX
        return read_text(content)


def _first_header(stream: Any) -> tuple[bytes, bool]:
    """The blocks of a FITS file's primary header and True, or all of any other file and False."""
    content = bytearray(block := stream.read(BLOCK))
    if not content:
        raise ValueError("the file is empty")
    in_blocks = content.startswith(b"SIMPLE  =") and content[CARD:].startswith(b"BITPIX")
    while in_blocks and len(block) == BLOCK and len(content) < LARGEST_HEADER:
        if any(block.startswith(b"END     ", at) for at in range(0, BLOCK, CARD)):
            return bytes(content), True
        content += (block := stream.read(BLOCK))
    content += stream.read(LARGEST_HEADER)
    if len(content) > LARGEST_HEADER:
        raise ValueError(f"it has no FITS header within the limit of {LARGEST_HEADER} bytes")
    return bytes(content), False


def _chosen(hdus: Any, hdu: Any) -> Cards:
    match hdu:
        case numbers.Integral() | str() | (str(), numbers.Integral()) if type(hdu) is not bool:
            key = tuple(hdu) if isinstance(hdu, list) else hdu
        case _:
            raise WcsError(f"`hdu` is a number, a name or (name, version), not {hdu!r:.80}.")
    with reading(f"HDU {hdu!r}"):
        try:
            return Cards.of_header(hdus[key].header)
        except (IndexError, KeyError):
            pass
    raise WcsError(f"There is no HDU {hdu!r}. Those with a WCS: {_listed(_with_wcs(hdus))}.")


def _only_wcs(hdus: Any) -> Cards:
    found = _with_wcs(hdus)
    if len(found) == 1:
        return next(iter(found.values()))
    if found:
        raise WcsError(f"{len(found)} HDUs have a WCS. Choose one with `hdu=`: {_listed(found)}.")
    if len(hdus) != 1:
        raise WcsError(f"None of the {len(hdus)} HDUs has keywords such as CTYPE1 or CRVAL1.")
    return _chosen(hdus, 0)


def _with_wcs(hdus: Any) -> dict[Place, Cards]:
    found = {}
    with reading("A header"):
        for number, hdu in enumerate(hdus):
            if number == MOST_HDUS:
                raise WcsError(f"There are more than {MOST_HDUS} HDUs: choose one with `hdu=`.")
            cards = Cards.of_header(hdu.header)
            name = str(cards.get("EXTNAME") or "").upper()
            if name not in _TABLES and has_wcs(cards):
                found[Place(number, name, cards.get("EXTVER") or 1)] = cards
    return found


def _listed(places: Mapping[Place, Cards]) -> str:
    more = f" and {len(places) - 20} more" if len(places) > 20 else ""
    return ", ".join(map(str, islice(places, 20))) + more or "none"
