"""Physical types: words of the UCD1+ vocabulary, as APE 14 asks."""

from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from typing import Any

from wcsgraph.errors import WcsError


@cache
def _vocabulary() -> frozenset[str]:
    # Read as a file, because importing astropy.wcs for it would take longer than all of wcsgraph.
    listing = files("astropy") / "wcs" / "wcsapi" / "data" / "ucds.txt"
    return frozenset(line.strip() for line in listing.read_text().splitlines()[1:])


def is_physical_type(word: Any) -> bool:
    """Whether APE 14 allows it. Several words may be joined by semicolons, as UCD1+ says."""
    if not isinstance(word, str):
        return word is None
    return word.startswith("custom:") or _vocabulary().issuperset(word.split(";"))


def check_physical_types(words: Iterable[Any], frame_name: str) -> None:
    for word in words:
        if not is_physical_type(word):
            raise WcsError(
                f"Frame {frame_name!r}: the physical type {word!r} is not in the UCD1+ vocabulary. "
                f"Use a word from it, None, or 'custom:{word}'."
            )
