"""Finds the numbers in a graph that a text such as ``"distortion.a[2, 0]"`` stands for."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import numpy as np

from wcsgraph.calibrate.terms import Terms, chosen_entries, usual_entries
from wcsgraph.errors import WcsError
from wcsgraph.graph.steps import Step
from wcsgraph.transforms import Rotation, RotationSequence, SkyRotation, parts
from wcsgraph.transforms.base import Transform
from wcsgraph.transforms.foreign.stored import WithStoredInverse

Index = tuple[int, ...]

_INDEXED = re.compile(r"(.*?)(?:\[((?:\s*(?:\d+|:)\s*,?)+)\])?", re.DOTALL)
_ANGLES = {
    (Rotation, "angle"),
    (RotationSequence, "angles"),
    (SkyRotation, "lon"),
    (SkyRotation, "lonpole"),
}


class Slot(NamedTuple):
    """One number of a graph: the step's position, the parameter's name in it, and the entry."""

    step: int
    parameter: str
    entry: Index


class Entry(NamedTuple):
    """A number to fit. It has a slot in each step that shares it."""

    name: str
    value: float
    slots: tuple[Slot, ...]
    #: Whether 360 more means the same.
    is_angle: bool


class _Use(NamedTuple):
    step: int
    prefix: str
    transform: Transform


class Finder:
    """Knows a graph's steps as ``"source->target"``, and its named transforms by their names."""

    def __init__(self, steps: Sequence[Step]) -> None:
        self._uses: dict[str, list[_Use]] = {}
        for number, (source, transform, target) in enumerate(steps):
            self._uses[f"{source}->{target}"] = [_Use(number, "", transform)]
            for prefix, part in _with_prefixes(transform):
                if part.name:
                    self._uses.setdefault(part.name, []).append(_Use(number, prefix, part))

    def uses(self, pattern: str) -> list[_Use]:
        """Each place where a transform or step that matches is used."""
        return [use for owner in self._owners(pattern)[0] for use in self._uses[owner]]

    def entries(self, selector: str | Terms) -> list[Entry]:
        if not isinstance(selector, str | Terms):
            raise WcsError(f"Choose parameters by name, as in 'pointing.lon', not {selector!r}.")
        terms = selector if isinstance(selector, Terms) else None
        text, index = _parsed(selector.name if isinstance(selector, Terms) else selector)
        owners, path = self._owners(text)
        found = [entry for owner in owners for entry in self._within(owner, path, index, terms)]
        if not found:
            known = parts.parameters(self._uses[owners[0]][0].transform)
            listed = ", ".join(f"{name}{list(np.shape(v)) or ''}" for name, v in known.items())
            raise WcsError(
                f"{selector!r} chooses no parameter. Those of {owners[0]!r}, with their shapes, "
                f"are: {listed or 'none'}."
            )
        return found

    def _owners(self, text: str) -> tuple[list[str], str]:
        """The names that the start of the text matches, and the rest of it."""
        if text in self._uses:
            return [text], ""
        words = re.sub(r"\s*->\s*", "->", text).split(".")
        for cut in range(len(words), 0, -1):
            head, rest = ".".join(words[:cut]), ".".join(words[cut:])
            if head in self._uses:
                return [head], rest
            alike = (name for name in self._uses if ("->" in name) == ("->" in head))
            if {"*", "?"} & set(head) and (found := [n for n in alike if fnmatchcase(n, head)]):
                return found, rest
        nearest = ", ".join(map(repr, difflib.get_close_matches(words[0], self._uses, 12, 0)))
        raise WcsError(f"No transform or step is named {words[0]!r}. The nearest are: {nearest}.")

    def _within(
        self, owner: str, path: str, index: Sequence[int | None], terms: Terms | None
    ) -> Iterator[Entry]:
        uses = self._uses[owner]
        transform = uses[0].transform
        if len(uses) > 1:
            transform = parts.only_named([use.transform for use in uses], owner)
        for prefix, part in _with_prefixes(transform):
            for field, value in parts.own_parameters(part).items():
                name, array = prefix + field, np.asarray(value)
                if path and name != path and not name.startswith(f"{path}."):
                    continue
                if terms:
                    chosen = chosen_entries(terms, part, field)
                elif name == path and len(index) == array.ndim:
                    chosen = np.ones(array.shape, bool)
                else:
                    chosen = usual_entries(part, field, asked_for=name == path)
                for entry in map(tuple, np.argwhere(chosen).tolist()):
                    if _agrees(entry, index):
                        slots = tuple(Slot(use.step, use.prefix + name, entry) for use in uses)
                        label = f"{owner}.{name}{list(entry) or ''}"
                        yield Entry(label, array[entry], slots, (type(part), field) in _ANGLES)


def _parsed(text: str) -> tuple[str, list[int | None]]:
    match: Any = _INDEXED.fullmatch(text.strip())
    index = re.findall(r"\d+|:", match[2] or "")
    return match[1], [None if item == ":" else int(item) for item in index]


def _agrees(entry: Index, index: Sequence[int | None]) -> bool:
    pairs = zip(entry, index, strict=False)
    return len(index) <= len(entry) and all(wanted in (None, at) for at, wanted in pairs)


def _with_prefixes(transform: Transform, prefix: str = "") -> Iterator[tuple[str, Transform]]:
    """A transform and those inside it, each with the start of its parameters' names.

    A stored inverse is only a first guess, and so has nothing to fit.
    """
    yield prefix, transform
    for label, (_, part) in parts.parts_of(transform).items():
        if not isinstance(transform, WithStoredInverse) or part is transform.forward:
            yield from _with_prefixes(part, f"{prefix}{label}.")
