"""A route as `transform` uses it: with a pixel origin, over the rows of a table."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import astropy.units as u
import numpy as np

from wcsgraph.cli import options, output
from wcsgraph.cli.axes import Axis, axes_in
from wcsgraph.cli.coordinates import Coordinates
from wcsgraph.cli.sexagesimal import written
from wcsgraph.cli.tables import Added, Batch, PointTable
from wcsgraph.engine.primitives import FloatArray
from wcsgraph.engine.status import Status
from wcsgraph.errors import WcsError
from wcsgraph.graph.graph import FrameGraph

_CAUSES = {
    Status.BAD_INPUT: "empty or not finite",
    Status.OUTSIDE_DOMAIN: "where the WCS is not defined",
    Status.OUT_OF_BOUNDS: "out of bounds (see --unbounded)",
    Status.NO_SOLUTION: "with no solution",
    Status.OFF_SURFACE: "off the slit or surface that the pixels cover",
}


class Conversion:
    def __init__(
        self,
        graph: FrameGraph,
        source: str | None,
        target: str | None,
        via: Sequence[str] | None,
        inverse: bool,
        origin: int,
    ) -> None:
        start, end, passing = _ends(graph, source, target, via, inverse)
        self.source, self.target, self.origin = graph.frames[start], graph.frames[end], origin
        self.inputs, self.outputs = axes_in(graph, start), axes_in(graph, end)
        self._route = graph.transform(start, end, via=passing)
        self.has_pixels = any(axis.is_pixel for axis in (*self.inputs, *self.outputs))
        if origin and not self.has_pixels:
            raise WcsError(f"Neither {start!r} nor {end!r} numbers pixels, so leave out --origin.")
        #: For each cause, the number of points so far that have no result.
        self.failures: Counter[Status] = Counter()

    def __call__(self, inputs: Sequence[FloatArray]) -> list[FloatArray]:
        pairs = zip(inputs, self.inputs, strict=True)
        points = np.array([values - self.origin * axis.is_pixel for values, axis in pairs])
        results = np.reshape(self._route(*points), (len(self.outputs), -1))
        if (failed := np.isnan(results).any(axis=0)).any():
            self.failures.update(map(Status, self._route.status(*points[:, failed]).tolist()))
        pairs = zip(results, self.outputs, strict=True)
        return [values + self.origin * axis.is_pixel for values, axis in pairs]


def _ends(
    graph: FrameGraph,
    source: str | None,
    target: str | None,
    via: Sequence[str] | None,
    inverse: bool,
) -> tuple[str, str, Sequence[str] | None]:
    """An end that is not given is that of the default route, and never the same as the other."""
    first, last, passing = graph._ends
    source, target = (name and graph._name(name) for name in (source, target))
    if inverse and source and target:
        raise WcsError("--from and --to give the direction already, so leave out --inverse.")
    within = graph._contents.views.get(source or "")
    from_world = source == last or (within is not None and within.stage == last)
    if inverse or (from_world and not target) or (target == first and not source):
        first, last, passing = last, first, passing and passing[::-1]
    start, end = source or first, target or last
    return start, end, passing if via is None and (start, end) == (first, last) else via


class Job:
    """A conversion of the rows of one table. The texts are those of the options."""

    def __init__(
        self,
        conversion: Conversion,
        table: PointTable,
        columns: Sequence[str],
        units: str | None,
        names: str | None,
        sexagesimal: bool,
    ) -> None:
        self.conversion, self.table, self._count = conversion, table, 0
        given = options.one_each(units, "--units", [axis.name for axis in conversion.inputs])
        self.coordinates = Coordinates(table, conversion.inputs, columns, given)
        outputs = conversion.outputs
        as_text = [sexagesimal and (axis.is_longitude or axis.is_latitude) for axis in outputs]
        if sexagesimal and not any(as_text):
            raise WcsError(f"{conversion.target.name!r} has no sky, so leave out --sexagesimal.")
        self.added = [
            Added(name, "" if is_text else str(axis.unit), is_text)
            for name, axis, is_text in zip(self._names(names), outputs, as_text, strict=True)
        ]

    def _names(self, given: str | None) -> list[str]:
        """Those of the axes, or with the frame's before them if the table has such columns."""
        own = [axis.name for axis in self.conversion.outputs]
        chosen = options.one_each(given, "--names", own)
        longer = [f"{self.conversion.target.name}_{name}" for name in own]
        for names in [chosen] if chosen else [own, longer]:
            taken = [n for n in names if any(h.answers_to(n) for h in self.table.headings)]
            if not taken and all(names) and len(set(names)) == len(names):
                return names
        raise WcsError(
            f"The new columns can't be named {','.join(names)}: give others with --names."
        )

    def batches(
        self, advance: Callable[[float | None], None]
    ) -> Iterator[tuple[Batch, list[FloatArray], list[Any]]]:
        """Each with its coordinates, and the new columns."""
        for batch in self.table.batches():
            inputs = self.coordinates.read(batch)
            results = zip(self.conversion(inputs), self.conversion.outputs, self.added, strict=True)
            self._count += len(batch.numbers)
            yield batch, inputs, [_as_written(*column) for column in results]
            advance(batch.done)

    def description(self) -> str:
        route = self.conversion
        pairs = zip(route.outputs, self.added, strict=True)
        outputs = ", ".join(str(a._replace(name=new.name, unit=new.unit)) for a, new in pairs)
        start, end = (
            frame.name if frame.summary().startswith(("pixel", "generic"))
            else f"{frame.name}, {frame.summary()}"
            for frame in (route.source, route.target)
        )  # fmt: skip
        origin = f"; the first pixel's centre is {route.origin}" * route.has_pixels
        return f"{self.coordinates} ({start}) -> {outputs} ({end}){origin}"

    def warn_of_failures(self) -> None:
        if failures := self.conversion.failures:
            causes = [f"{n} {_CAUSES.get(cause, 'undefined')}" for cause, n in failures.items()]
            points = output.counted(self._count, "point")
            output.warn(f"No result for {failures.total()} of {points}: {', '.join(causes)}.")


def _as_written(values: FloatArray, axis: Axis, column: Added) -> Any:
    if not column.is_text:
        return values
    return [written(degrees, axis) for degrees in axis.unit.to(u.deg, values).tolist()]
