"""The vector of numbers that a fit changes, and where each goes in the graph."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from wcsgraph.calibrate.selectors import Entry, Finder, Index, Slot
from wcsgraph.calibrate.terms import Terms, grown_to
from wcsgraph.engine.primitives import FloatArray
from wcsgraph.errors import WcsError
from wcsgraph.graph.graph import FrameGraph
from wcsgraph.graph.steps import Step
from wcsgraph.transforms import parts
from wcsgraph.transforms.base import Transform
from wcsgraph.transforms.distortions.sip import SIP
from wcsgraph.transforms.foreign.stored import WithStoredInverse
from wcsgraph.transforms.sky.rotation import SkyRotation


class Tied:
    """Parameters that are fitted as one number, such as the two factors of a `Scale`."""

    def __init__(self, *names: str) -> None:
        self._names = names

    def __repr__(self) -> str:
        return f"Tied({', '.join(map(repr, self._names))})"


Selector: TypeAlias = str | Terms | Tied
Selectors: TypeAlias = Selector | Iterable[Selector]


class Unknowns:
    """`names` and `start` have an item for each. `by_step` says which fills which entry."""

    def __init__(self, graph: FrameGraph, free: Selectors, fixed: Selectors = ()) -> None:
        chosen = _listed(free)
        for terms in (selector for selector in chosen if isinstance(selector, Terms)):
            graph = _with_room(graph, terms)
        self.graph = graph
        self._finder = Finder(graph.steps)
        self._numbers: dict[Slot, int] = {}
        self.names: list[str] = []
        held = {slot for one in _listed(fixed) for e in self._entries(one) for slot in e.slots}
        claimed = []
        # Ties go first, so that they hold within a transform that is also freed as a whole.
        for selector in sorted(chosen, key=lambda selector: not isinstance(selector, Tied)):
            for entry in self._entries(selector):
                if held.isdisjoint(entry.slots) and self._claim(entry):
                    claimed.append(entry)
        if not claimed:
            raise WcsError("No parameter is free: name some in `free` that are not in `fixed`.")
        self.start = np.array([entry.value for entry in claimed])
        self._is_angle = [entry.is_angle for entry in claimed]
        self.by_step: dict[int, dict[tuple[str, Index], int]] = {}
        for (step, parameter, index), number in self._numbers.items():
            self.by_step.setdefault(step, {})[parameter, index] = number

    def _entries(self, selector: Selector) -> list[Entry]:
        if not isinstance(selector, Tied):
            return self._finder.entries(selector)
        entries = [entry for name in selector._names for entry in self._finder.entries(name)]
        if len({entry.value for entry in entries}) != 1:
            raise WcsError(f"The parameters of {selector} must start at one and the same value.")
        return [entries[0]._replace(slots=tuple(s for entry in entries for s in entry.slots))]

    def _claim(self, entry: Entry) -> bool:
        owners = {self._numbers.get(slot) for slot in entry.slots}
        if owners == {None}:
            self._numbers |= dict.fromkeys(entry.slots, len(self.names))
            self.names.append(entry.name)
        elif len(owners) > 1:
            raise WcsError(f"{entry.name} is freed both as shared and for one step: choose one.")
        return owners == {None}

    def numbers(self, selector: Selector) -> list[int]:
        """The positions of those that a selector stands for."""
        slots = [slot for entry in self._entries(selector) for slot in entry.slots]
        numbers = sorted({self._numbers[slot] for slot in slots if slot in self._numbers})
        if not numbers:
            raise WcsError(f"{selector!r} is not among the free parameters.")
        return numbers

    def nearest_alike(self, number: int, value: float) -> float:
        """The value, or for an angle that of the same direction which is nearest to the start."""
        turns = np.rint((value - self.start[number]) / 360) if self._is_angle[number] else 0
        return float(value - 360 * turns)

    def on_sphere(self, values: FloatArray) -> FloatArray:
        """The same rotations, where a latitude has gone past the pole."""
        values = values.copy()
        for step, numbers in self.by_step.items():
            for (name, _), lat in numbers.items():
                prefix = name.removesuffix("lat")
                turns = [numbers.get((prefix + angle, ())) for angle in ("lon", "lonpole")]
                if prefix == name or abs(values[lat]) <= 90 or None in turns:
                    continue
                if any(isinstance(p, SkyRotation) for p in parts.walk(self.graph.steps[step][1])):
                    values[lat] = np.copysign(180, values[lat]) - values[lat]
                    values[np.array(turns)] = (values[np.array(turns)] + 180) % 360
        return values

    def fitted_graph(self, values: FloatArray) -> FrameGraph:
        steps = list(self.graph.steps)
        for step, numbers in self.by_step.items():
            old = steps[step].transform
            entries = {place: values[number] for place, number in numbers.items()}
            new = parts.with_parameters(old, filled(old, entries, np.float64))
            new = _without_stale_inverses(set(parts.walk(old)), new)
            steps[step] = steps[step]._replace(transform=new)
        return self.graph._edited(steps)


def filled(
    transform: Transform, entries: Mapping[tuple[str, Index], Any], dtype: Any
) -> dict[str, Any]:
    """The parameters that change when some of their entries do."""
    known = parts.parameters(transform)
    arrays = {name: np.array(known[name], dtype) for name in {name for name, _ in entries}}
    for (name, index), value in entries.items():
        arrays[name][index] = value
    return {
        name: tuple(array) if isinstance(known[name], tuple) else array[()]
        for name, array in arrays.items()
    }


def _without_stale_inverses(unchanged: set[Transform], part: Transform) -> Transform:
    """A rough inverse was made for the old values, and must not pass for that of the new."""
    if part in unchanged:
        return part
    fields = parts.changed_fields(part, lambda _, inner: _without_stale_inverses(unchanged, inner))
    if isinstance(part, SIP):
        fields |= {"ap": None, "bp": None}
    elif isinstance(part, WithStoredInverse):
        fields["trusted"] = False
    return part._replace(**fields)


def _listed(selectors: Selectors) -> Sequence[Selector]:
    if isinstance(selectors, str) or not isinstance(selectors, Iterable):
        return [selectors]
    return list(selectors)


def _with_room(graph: FrameGraph, terms: Terms) -> FrameGraph:
    steps: list[Step] = list(graph.steps)
    for step, _, owner in Finder(steps).uses(terms.name):
        swap = partial(_swapped, owner, parts.rewrite(owner, partial(grown_to, terms.degree)))
        steps[step] = steps[step]._replace(transform=parts.rewrite(steps[step].transform, swap))
    return graph._edited(steps)


def _swapped(old: Transform, new: Transform, part: Transform) -> Transform | None:
    return new if part == old else None
