"""FITS files and text headers on disk, compressed or not, read within limits."""

from __future__ import annotations

import bz2
import gzip
import lzma
import math
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from astropy.io import fits
from astropy.utils.exceptions import AstropyUserWarning

from wcsgraph.errors import WcsError
from wcsgraph.fits.header.cards import Cards
from wcsgraph.fits.header.keywords import Keywords
from wcsgraph.fits.header.text import BLOCK, CARD, read_blocks, read_text

#: In bytes, once decompressed: about 200,000 cards.
LARGEST_HEADER = 2**24
MOST_HDUS = 10_000

_OPENERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
# Neither astropy nor the decompressors have one exception for a damaged file.
_DAMAGED = (
    *(OSError, EOFError, zlib.error, lzma.LZMAError, fits.VerifyError),
    *(ArithmeticError, AttributeError, LookupError, TypeError, ValueError),
)


@contextmanager
def reading(what: str) -> Iterator[None]:
    """Around a call that reads a file. astropy warns of much that a WCS does not depend on."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AstropyUserWarning)
            yield
    except WcsError:
        raise
    except _DAMAGED as error:
        raise WcsError(f"{what} is truncated or damaged ({error}).") from error


def read_file(path: Path, stack: ExitStack) -> FitsFile | Cards:
    """A FITS file, which stays open as long as `stack`, or the cards of a text header."""
    try:
        stream = stack.enter_context(path.expanduser().open("rb"))
    except (OSError, RuntimeError, ValueError) as error:
        raise WcsError(f"Can't read it: {getattr(error, 'strerror', None) or error}.") from error
    with reading("The file"):
        start = stream.peek(8)
        for magic, decompressed in _OPENERS.items():
            if start.startswith(magic):
                stream = stack.enter_context(decompressed(path.expanduser()))
        content, has_end = _blocks(stream)
        if has_end and content.startswith(b"SIMPLE  =") and content[CARD:].startswith(b"BITPIX"):
            return FitsFile(stream, stack)
        content += stream.read(LARGEST_HEADER)
    if not content:
        raise WcsError("The file is empty.")
    if len(content) > LARGEST_HEADER:
        raise WcsError(f"There is no FITS header within the limit of {LARGEST_HEADER} bytes.")
    return read_text(content)


class FitsFile:
    """Stands in for an HDUList, which it opens only if a table is needed.

    astropy believes any size that a header states, so the headers are walked here first.
    """

    def __init__(self, stream: Any, stack: ExitStack) -> None:
        self._stream, self._stack = stream, stack

    def __getitem__(self, key: Any) -> Any:
        return self._hdus[key]

    def __iter__(self) -> Iterator[Any]:
        yield from self._hdus

    @cached_property
    def _hdus(self) -> Any:
        for _ in self.headers():
            pass
        with reading("The file"):
            self._stream.seek(0)
            return self._stack.enter_context(
                fits.open(self._stream, memmap=False, lazy_load_hdus=False)
            )

    def headers(self) -> Iterator[Cards]:
        """Each in turn. The data between them is passed over, and may be absent."""
        start: int | None = 0
        for number in range(MOST_HDUS + 1):
            if start is None:
                return
            with reading("The file"):
                self._stream.seek(start)
                content, has_end = _blocks(self._stream)
            if not has_end:
                raise WcsError(f"The header of HDU {number} is truncated: it has no END.")
            yield (cards := read_blocks(content))
            start = self._next_header(start + len(content), cards)
        raise WcsError(f"There are more HDUs than the limit of {MOST_HDUS}.")

    def _next_header(self, data_start: int, cards: Cards) -> int | None:
        with reading("The file"):
            blocks = (_data_size(cards) + BLOCK - 1) // BLOCK
            for start in (data_start, data_start + blocks * BLOCK):
                self._stream.seek(start)
                if self._stream.read(9) == b"XTENSION=":
                    return start
        return None


def _blocks(stream: Any) -> tuple[bytes, bool]:
    """The blocks up to one with an END card, and whether there was one."""
    content = bytearray()
    while len(content) < LARGEST_HEADER and (block := stream.read(BLOCK)):
        content += block
        if any(block.startswith(b"END     ", at) for at in range(0, BLOCK, CARD)):
            return bytes(content), True
    return bytes(content), False


def _data_size(cards: Cards) -> int:
    """In bytes, by section 4.4.1 of the FITS standard."""
    keywords, most = Keywords(cards), 2**62
    naxis = keywords.integer("NAXIS", 0, most=999)
    lengths = [keywords.integer(f"NAXIS{j + 1}", 0, most=most) for j in range(naxis)]
    if not lengths:
        return 0
    count = math.prod(lengths[1:] if keywords.value("GROUPS") is True else lengths)
    count += keywords.integer("PCOUNT", 0, most=most)
    width = int(abs(keywords.number("BITPIX", 8))) // 8
    return width * keywords.integer("GCOUNT", 1, most=most) * count
