"""Writes a file whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from wcsgraph.errors import WcsError


@contextmanager
def atomic_write(path: str | os.PathLike[str], *, overwrite: bool) -> Iterator[BinaryIO]:
    """A file beside `path` that takes its place once the block has ended without an error."""
    final = Path(path).expanduser().resolve()
    if final.exists() and not overwrite:
        raise WcsError(f"{os.fspath(path)} exists already: pass overwrite=True to replace it.")
    draft = final.with_name(f".{final.name[:100]}.{secrets.token_hex(4)}.part")
    try:
        with draft.open("wb") as file:
            yield file
        with draft.open("rb+") as file:  # again, as some writers close what they are given
            os.fsync(file.fileno())
        if final.exists():
            shutil.copymode(final, draft)
        draft.replace(final)
    except OSError as error:
        raise WcsError(f"Can't write {os.fspath(path)}: {error.strerror or error}.") from error
    finally:
        draft.unlink(missing_ok=True)
