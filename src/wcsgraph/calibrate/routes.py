"""A graph's routes as functions of the unknowns. Routes of one structure share one trace."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wcsgraph.calibrate.matches import Side
from wcsgraph.calibrate.misses import Misses, Piece, Target
from wcsgraph.calibrate.selectors import Index
from wcsgraph.calibrate.unknowns import Unknowns
from wcsgraph.engine.expression import Expr
from wcsgraph.engine.primitives import FloatArray
from wcsgraph.errors import WcsError
from wcsgraph.graph.graph import Via
from wcsgraph.transforms import parts
from wcsgraph.transforms.base import Outputs, Transform
from wcsgraph.transforms.compound import Chain, Inverse
from wcsgraph.value import comparable

FIXED = -1
# A fixed array with more entries than this is a table, and counts as structure.
MOST_ENTRIES = 256
# What a formula raises if it needs a parameter as a plain number.
_NEEDS_NUMBERS = (WcsError, TypeError, ValueError, AttributeError)


class Model(NamedTuple):
    """One route: its trace, and for each input of that a value or the unknown that gives it."""

    misses: Misses
    constants: FloatArray
    numbers: NDArray[np.intp]

    @property
    def columns(self) -> NDArray[np.intp]:
        """The unknown that each derivative is by. One that the route uses twice comes twice."""
        return np.extract(self.numbers != FIXED, self.numbers)

    def arguments(self, values: FloatArray) -> list[float]:
        return list(np.where(self.numbers == FIXED, self.constants, values[self.numbers]))


class _Marked(Transform):
    """Stands for a step in a route, so that it can be found there in either direction."""

    transform: Transform
    step: int

    @property
    def n_inputs(self) -> int:
        return self.transform.n_inputs

    @property
    def n_outputs(self) -> int:
        return self.transform.n_outputs

    @property
    def has_inverse(self) -> bool:
        return self.transform.has_inverse

    def formula(self, *inputs: Expr) -> Outputs:
        return self.transform.apply(*inputs)

    def inverse_formula(self, *outputs: Expr) -> Outputs:
        return self.transform.inverse.apply(*outputs)

    def summary(self) -> str:
        return self.transform.summary()


class _Layout:
    """A transform's numbers in a row, and all else about it as its `structure`."""

    def __init__(self, transform: Transform, unknowns: dict[tuple[str, Index], int]) -> None:
        self.transform = transform
        freed = {name for name, _ in unknowns}
        arrays = {name: np.asarray(value) for name, value in parts.parameters(transform).items()}
        small = {n: a for n, a in arrays.items() if a.size <= MOST_ENTRIES or n in freed}
        self.places = [(name, index) for name, a in small.items() for index in np.ndindex(a.shape)]
        self.values = [float(small[name][index]) for name, index in self.places]
        self.numbers = [unknowns.get(place, FIXED) for place in self.places]
        tables = comparable([array for name, array in arrays.items() if name not in small])
        self.structure = _skeleton(transform), tables, tuple(n == FIXED for n in self.numbers)


def _skeleton(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_skeleton, value))
    if not isinstance(value, Transform):
        return comparable(value)
    shapes = {name: np.shape(item) for name, item in parts.own_parameters(value).items()}
    return type(value), _skeleton(tuple((value._field_values() | shapes | {"name": 0}).values()))


class _Route:
    def __init__(self, layouts: list[tuple[_Layout, bool]], target: Side) -> None:
        self.layouts = layouts
        self.target = Target(target.axes, target.skies)
        self.values = np.array([v for layout, _ in layouts for v in layout.values])
        self.numbers = np.array([n for layout, _ in layouts for n in layout.numbers], np.intp)
        self.structure = self.target, *((lay.structure, backward) for lay, backward in layouts)

    def traced(self, varying: NDArray[np.bool_]) -> Misses:
        flags = iter(varying)
        pieces = [
            Piece(layout.transform, backward, [place for place in layout.places if next(flags)])
            for layout, backward in self.layouts
        ]
        return Misses(pieces, self.target, np.flatnonzero(self.numbers[varying] != FIXED).tolist())


class Routes:
    """Makes models. They ignore bounds, as a point may cross them while the fit moves."""

    def __init__(self, unknowns: Unknowns) -> None:
        self._unknowns = unknowns
        self._layouts: dict[Transform, _Layout] = {}

    @cached_property
    def _marked(self) -> Any:
        graph = self._unknowns.graph.unbounded()
        return graph._edited(
            step._replace(transform=_Marked(step.transform, number))
            for number, step in enumerate(graph.steps)
        )

    def models(self, ends: Sequence[tuple[Side, Side, Via]]) -> list[Model]:
        routes = [self._route(*one) for one in ends]
        alike: dict[Hashable, list[_Route]] = {}
        for route in routes:
            alike.setdefault(route.structure, []).append(route)
        models: dict[_Route, Model] = {}
        for group in alike.values():
            try:
                models |= _sharing_a_trace(group)
            except _NEEDS_NUMBERS:
                models |= self._one_by_one(group)
        return [models[route] for route in routes]

    def _one_by_one(self, group: list[_Route]) -> dict[_Route, Model]:
        try:
            return {k: v for route in group for k, v in _sharing_a_trace([route]).items()}
        except _NEEDS_NUMBERS as error:
            names = {self._unknowns.names[n].split("[")[0] for n in group[0].numbers if n != FIXED}
            raise WcsError(
                f"One of {', '.join(sorted(names))} can't be fitted, as a formula needs it as a "
                f"plain number: free fewer of them. ({error})"
            ) from error

    def _route(self, source: Side, target: Side, via: Via) -> _Route:
        route = self._marked.transform(source.frame.name, target.frame.name, via=via)
        layouts = []
        for part in route.parts if isinstance(route, Chain) else [route]:
            forward = part.transform if isinstance(part, Inverse) else part
            layouts.append((self._layout(forward), forward is not part))
        return _Route(layouts, target)

    def _layout(self, part: Transform) -> _Layout:
        if part not in self._layouts:
            if isinstance(part, _Marked):
                layout = _Layout(part.transform, self._unknowns.by_step.get(part.step, {}))
            else:
                layout = _Layout(part, {})
            self._layouts[part] = layout
        return self._layouts[part]


def _sharing_a_trace(routes: list[_Route]) -> dict[_Route, Model]:
    """The unknowns become inputs of the trace, and so do fixed values that differ among routes."""
    values = np.array([route.values for route in routes])
    differing = ((values != values[0]) & ~(np.isnan(values) & np.isnan(values[0]))).any(axis=0)
    varying = differing | (routes[0].numbers != FIXED)
    misses = routes[0].traced(varying)
    return {r: Model(misses, r.values[varying], r.numbers[varying]) for r in routes}
