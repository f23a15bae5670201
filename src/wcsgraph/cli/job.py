"""A conversion of the rows of one table."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import astropy.units as u

from wcsgraph.cli import options, output
from wcsgraph.cli.axes import Axis
from wcsgraph.cli.conversion import Conversion
from wcsgraph.cli.coordinates import Coordinates
from wcsgraph.cli.sexagesimal import written
from wcsgraph.cli.tables.base import Added, Batch, PointTable
from wcsgraph.engine.primitives import FloatArray
from wcsgraph.engine.status import Status
from wcsgraph.errors import WcsError

_CAUSES = {
    Status.BAD_INPUT: "empty or not finite",
    Status.OUTSIDE_DOMAIN: "where the WCS is not defined",
    Status.OUT_OF_BOUNDS: "out of bounds (see --unbounded)",
    Status.NO_SOLUTION: "with no solution",
    Status.OFF_SURFACE: "off the slit or surface that the pixels cover",
}


class Job:
    """`units` and `names` are the texts of those options."""

    def __init__(
        self,
        conversion: Conversion,
        table: PointTable,
        columns: Sequence[str],
        *,
        units: str | None = None,
        names: str | None = None,
        sexagesimal: bool = False,
    ) -> None:
        self.conversion, self.table, self._count = conversion, table, 0
        self._failures: Counter[Status] = Counter()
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
            if not taken and all(names) and len(set(map(str.casefold, names))) == len(names):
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
            outputs, causes = self.conversion(inputs)
            self._failures.update(causes)
            results = zip(outputs, self.conversion.outputs, self.added, strict=True)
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
        if failures := self._failures:
            causes = [f"{n} {_CAUSES.get(cause, 'undefined')}" for cause, n in failures.items()]
            points = output.counted(self._count, "point")
            output.warn(f"No result for {failures.total()} of {points}: {', '.join(causes)}.")


def _as_written(values: FloatArray, axis: Axis, column: Added) -> Any:
    if not column.is_text:
        return values
    return [written(degrees, axis) for degrees in axis.unit.to(u.deg, values).tolist()]
