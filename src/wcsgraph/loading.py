"""Opens any file by what is in it."""

import os
from pathlib import Path

from wcsgraph.errors import WcsError
from wcsgraph.fits import from_fits
from wcsgraph.graph.graph import FrameGraph


def load(path: str | os.PathLike[str], key: str | None = None) -> FrameGraph:
    """The graph in an ASDF file, a FITS file or a text header.

    Where a file holds several, `key` picks one: a dotted path in ASDF, and an HDU in FITS.
    """
    file = Path(path).expanduser()
    try:
        with file.open("rb") as stream:
            start = stream.read(5)
    except OSError as error:
        raise WcsError(f"Can't read {file}: {error.strerror}.") from error
    if start == b"#ASDF":
        from wcsgraph.asdf.files import load as load_asdf

        return load_asdf(file, key)
    return from_fits(file, hdu=int(key) if key and key.isdigit() else key)
