"""An open ASDF file: plain, gzipped, or in the ASDF extension of a FITS file."""

from __future__ import annotations

import gzip
import io
import warnings
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, cast

from wcsgraph.asdf.blocks import Blocks
from wcsgraph.asdf.collector import collector_paused
from wcsgraph.errors import WcsError

ASDF_START = b"#ASDF"
# What the libraries below raise on a file whose contents are not what its tags promise.
_DAMAGE = (
    ArithmeticError, AttributeError, EOFError, LookupError, OSError, TypeError, ValueError,
    zlib.error,
)  # fmt: skip


class Document(NamedTuple):
    tree: Any
    standard: str | None
    blocks: Blocks
    in_fits: bool


@contextmanager
def opened(path: Path) -> Iterator[Document | None]:
    """None if the file holds no ASDF. Any fault within the block names the file."""
    try:
        with collector_paused(), ExitStack() as stack:
            yield _document(path, stack)
    except WcsError as error:
        raise WcsError(f"Can't load {path}. {error}") from error
    except RecursionError:
        raise WcsError(f"Can't load {path}. It is nested too deeply, or holds itself.") from None
    except _DAMAGE as error:
        problem = getattr(error, "strerror", None) or f"It is damaged: {error!r:.300}"
        raise WcsError(f"Can't load {path}. {problem}.") from error


def _document(path: Path, stack: ExitStack) -> Document | None:
    stream = _stream(path, stack)
    start = _start(stream)
    hdus = _fits_with_asdf(stream, stack) if start.startswith(b"SIMPLE") else None
    if hdus is not None:
        stream = io.BytesIO(hdus["ASDF"].data.tobytes())
    elif not start.startswith(ASDF_START):
        return None
    from wcsgraph.asdf.tree import read_tree  # with it asdf, which plain FITS does not need

    def elsewhere(source: str) -> Any:
        if source.startswith("fits:") and hdus is not None:
            name, _, version = source.removeprefix("fits:").partition(",")
            return hdus[int(name) if name.isdigit() else (name, int(version or 1))].data
        if Path(source).name != source or not path.with_name(source).is_file():
            raise WcsError(f"An array is in {source!r:.200}, which is not a file beside this one.")
        read_tree(other := _stream(path.with_name(source), stack))
        return Blocks(other, elsewhere).contents(0)

    tree, standard = read_tree(stream)
    return Document(tree, standard, Blocks(stream, elsewhere), hdus is not None)


def _stream(path: Path, stack: ExitStack) -> BinaryIO:
    stream = stack.enter_context(path.open("rb"))
    if _start(stream).startswith(b"\x1f\x8b"):
        return cast(BinaryIO, stack.enter_context(gzip.open(stream)))
    return stream


def _start(stream: BinaryIO) -> bytes:
    start = stream.read(8)
    stream.seek(0)
    return start


def _fits_with_asdf(stream: BinaryIO, stack: ExitStack) -> Any:
    from astropy.io import fits

    with warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        try:
            hdus = stack.enter_context(fits.open(stream, memmap=False))
            if "ASDF" in hdus:
                return hdus
        except (*_DAMAGE, fits.VerifyError):
            return None  # the reader of FITS headers repairs it, or says what is wrong
        # The extension comes last, so without it the file would pass for one with a plain WCS.
        cut = any("truncated" in str(complaint.message) for complaint in complaints)
        if cut and "DATAMODL" in hdus[0].header:
            raise WcsError("It is truncated before its ASDF extension, which holds the WCS.")
    return None
