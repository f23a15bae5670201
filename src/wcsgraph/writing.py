"""Writes a file whole or not at all."""

import os
import secrets
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from wcsgraph.errors import WcsError


@contextmanager
def atomic_write(path: str | os.PathLike[str], *, overwrite: bool) -> Iterator[BinaryIO]:
    """A file beside `path` that takes its place once the block has ended without an error."""
    try:
        final = Path(os.path.realpath(Path(path).expanduser()))
        _require_free(final, path, overwrite)
        draft = final.with_name(f".{final.name[:50]}.{secrets.token_hex(4)}.part")
        file = draft.open("wb")
        try:
            with file:
                if final.exists():  # first, so that a private file's new contents are private too
                    draft.chmod(final.stat().st_mode | stat.S_IRUSR | stat.S_IWUSR)
                yield file
            with draft.open("rb+") as written:  # again, as some writers close what they are given
                os.fsync(written.fileno())
            _require_free(final, path, overwrite)  # again, as writing may have taken long
            if final.exists():
                shutil.copymode(final, draft)
            draft.replace(final)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise WcsError(f"Can't write {os.fspath(path)}: {error.strerror or error}.") from error


def _require_free(final: Path, path: str | os.PathLike[str], overwrite: bool) -> None:
    if not final.exists():
        return
    if not final.is_file():
        raise WcsError(f"Can't write {os.fspath(path)}: it is a folder, a pipe or a device.")
    if not overwrite:
        raise WcsError(f"{os.fspath(path)} exists already: pass overwrite=True to replace it.")
