"""A header's values by type, and what to do about those that need a repair."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

from wcsgraph.errors import WcsError

Default = TypeVar("Default")


class Keywords:
    """Asking for a value of the wrong type raises a `WcsError` that names the keyword."""

    def __init__(self, values: Mapping[str, Any], *, strict: bool = False) -> None:
        self._values = values
        self._strict = strict
        #: What was repaired by a guess. The importer warns of each once.
        self.repairs: list[str] = []

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def repair(self, message: str) -> None:
        """Note a guess, in a sentence that names the keyword. With ``strict``, refuse it."""
        if self._strict:
            raise WcsError(f"{message} This is refused because strict=True.")
        if message not in self.repairs:
            self.repairs.append(message)

    def matching(self, pattern: re.Pattern[str]) -> Iterator[re.Match[str]]:
        return filter(None, map(pattern.fullmatch, self._values))

    def first(self, *keys: str) -> str | None:
        """The first of these keywords that is present."""
        return next((key for key in keys if key in self._values), None)

    def text(self, key: str | None, default: str = "") -> str:
        return str(self._values[key]).strip() if key and key in self._values else default

    def number(self, key: str | None, default: Default) -> float | Default:
        if key is None or key not in self._values:
            return default
        value = self._values[key]
        try:
            number = float(value.upper().replace("D", "E") if isinstance(value, str) else value)
        except (TypeError, ValueError):
            number = math.nan
        if isinstance(value, bool) or not math.isfinite(number):
            raise WcsError(f"{key} = {value!r} is not a number: correct the header.")
        if isinstance(value, str):
            self.repair(f"{key} = {value!r} is text, and is read as a number.")
        return number

    def integer(self, key: str, default: int, *, most: int) -> int:
        number = self.number(key, float(default))
        if not number.is_integer() or not 0 <= number <= most:
            raise WcsError(f"{key} = {number:g} must be a whole number from 0 to {most}.")
        return int(number)
