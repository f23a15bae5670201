"""The parts of an ASDF tag, and the error that names one."""

import re
from functools import lru_cache
from typing import Any

from asdf.tagged import get_tag

from wcsgraph.errors import WcsError

#: Of other packages' tags. A tag's meaning may change with its major version.
NEWEST_MAJOR_VERSION = 1

_TAG = re.compile(
    r"(?:tag:stsci\.edu:(?:asdf/)?|tag:|asdf://)?(.*?)(?:-(\d{1,9})\.(\d{1,9})\.(\d{1,9})\w*)?",
    re.DOTALL,
)


class TagError(WcsError):
    """One that says in which tag the fault is."""


def tag_error(tag: str, problem: object) -> TagError:
    return TagError(f"In {tag:.200}, {str(problem).removesuffix('.')}.")


def kind_of(tree: Any) -> str:
    """A node's tag without its version, nor STScI's prefix: ``"transform/shift"``. Else ``""``."""
    return split_tag(get_tag(tree) or "")[0]


@lru_cache(maxsize=1024)
def split_tag(tag: str) -> tuple[str, tuple[int, ...]]:
    """The kind and the version."""
    match = _TAG.fullmatch(tag)
    assert match is not None
    kind, *version = match.groups()
    return kind, tuple(int(number or 0) for number in version)
