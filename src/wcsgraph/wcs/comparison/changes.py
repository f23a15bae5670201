"""The frames, steps and parameters that differ between two graphs."""

from __future__ import annotations

import difflib
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from wcsgraph.frames.composite import CompositeFrame
from wcsgraph.frames.plain import to_plain
from wcsgraph.transforms import parts
from wcsgraph.value import Value, comparable, shown

LONGEST_VALUE = 200


class Change(NamedTuple):
    """One thing that differs. `a` and `b` are its values as text, or None where it is absent."""

    #: The name of a frame, or those of a step's two frames.
    where: tuple[str, ...]
    #: The field or parameter, named as in `Transform.parameters`. Empty for the whole.
    what: str
    a: str | None
    b: str | None
    #: For numbers, b less a. In an array, that of the entry that differs most, which `what` gives.
    by: float | None = None
    #: How many entries of an array differ.
    entries: int = 1

    def __str__(self) -> str:
        place = f"{'step' if len(self.where) == 2 else 'frame'} {' -> '.join(self.where)}"
        place += f", {self.what}" if self.what else ""
        if self.a is None or self.b is None:
            return f"{place}: only in {'b' if self.a is None else 'a'} ({self.a or self.b})"
        size = "" if self.by is None else f" ({self.by:+.3g})"
        among = f", the largest of {self.entries} changes" if self.entries > 1 else ""
        return f"{place}: {self.a} -> {self.b}{size}{among}"


Contents = Mapping[tuple[str, ...], Value]


def changes(a: Contents, b: Contents) -> Iterator[Change]:
    """Each side has its frames and transforms, under the `Change.where` of each."""
    for where in {**a, **b}:
        yield from _between_values(where, "", a.get(where), b.get(where))


def _between_values(where: tuple[str, ...], path: str, a: Any, b: Any) -> Iterator[Change]:
    if a == b:
        return
    if type(a) is not type(b):
        old, new = (None if side is None else side.summary() for side in (a, b))
        yield Change(where, path, old, new)
        return
    prefix = path and f"{path}."
    nested = {field for side in (a, b) for (field, _), _ in parts.children(side).values()}
    # The rest of a composite frame's fields only repeat those of its members.
    for field in ("name", "axes") if isinstance(a, CompositeFrame) else a._fields:
        if field not in nested:
            yield from _between_fields(where, prefix + field, getattr(a, field), getattr(b, field))
    for label, one, other in _paired_parts(a, b):
        yield from _between_values(where, prefix + label, one, other)


def _paired_parts(a: Any, b: Any) -> Iterator[tuple[str, Any, Any]]:
    """Parts are matched by kind and order, so that adding one does not change all that follow."""
    ours, theirs = (
        [(label, field, part) for label, ((field, _), part) in parts.children(side).items()]
        for side in (a, b)
    )
    kinds = [[(field, type(part), part.name) for _, field, part in side] for side in (ours, theirs)]
    matcher = difflib.SequenceMatcher(None, kinds[0], kinds[1], autojunk=False)
    for _, start, stop, other_start, other_stop in matcher.get_opcodes():
        old, new = ours[start:stop], theirs[other_start:other_stop]
        if [field for _, field, _ in old] == [field for _, field, _ in new]:
            yield from ((x[0], x[2], y[2]) for x, y in zip(old, new, strict=True))
        else:
            yield from ((label, part, None) for label, _, part in old)
            yield from ((label, None, part) for label, _, part in new)


def _between_fields(where: tuple[str, ...], what: str, a: Any, b: Any) -> Iterator[Change]:
    if comparable(to_plain(a, for_comparing=True)) == comparable(to_plain(b, for_comparing=True)):
        return
    if not (_holds_numbers(a) and _holds_numbers(b) and np.shape(a) == np.shape(b)):
        yield Change(where, what, _text(a), _text(b))
        return
    old, new = np.asarray(a), np.asarray(b)
    differs = (old != new) & ~(np.isnan(old) & np.isnan(new))
    with np.errstate(all="ignore"):
        by = np.where(differs, np.subtract(new, old, dtype=float), 0)
    index = np.unravel_index(np.argmax(np.abs(by)), by.shape)  # a NaN comes first
    what += str(list(map(int, index))) if index else ""
    size = float(by[index]) if np.isfinite(by[index]) else None
    yield Change(where, what, _text(old[index]), _text(new[index]), size, int(differs.sum()))


def _holds_numbers(value: Any) -> bool:
    if type(value) is np.ndarray:
        return value.dtype.kind in "fiu" and value.size > 0
    return parts.is_numeric(value)


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        text = f"[{', '.join(map(_text, value))}]"
    elif isinstance(value, str | np.ndarray) and not hasattr(value, "unit"):
        text = shown(value)
    else:
        text = " ".join(str(value).split())
    return text if len(text) <= LONGEST_VALUE else f"{text[: LONGEST_VALUE - 3]}..."
