"""Finds the header in whatever was given: a path, a Header, an HDU or an HDUList."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from astropy.io import fits

from wcsgraph.errors import WcsError


class Source(NamedTuple):
    #: The header's values by keyword.
    values: dict[str, Any]
    #: The HDUs that may hold its tables, if they were given.
    hdus: Any = None


@contextmanager
def opened(source: Any, hdu: Any) -> Iterator[Source]:
    if isinstance(source, str | os.PathLike):
        content = Path(source).read_bytes()[:2880]
        if b"\n" in content:
            yield Source(_values(fits.Header.fromtextfile(source)))
        else:
            with fits.open(source) as hdus:
                yield Source(_values(hdus[hdu or 0].header), hdus)
    elif isinstance(source, fits.HDUList):
        yield Source(_values(source[hdu or 0].header), source)
    elif isinstance(header := getattr(source, "header", source), fits.Header):
        yield Source(_values(header))
    else:
        raise WcsError(f"from_fits takes a path, a Header, an HDU or an HDUList, not {source!r}.")


def _values(header: Any) -> dict[str, Any]:
    return {key: value for key, value in header.items() if value is not None}
