"""Reads the columns of a table that hold coordinates, as numbers in the units of their axes."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import astropy.units as u
import numpy as np

from wcsgraph.cli import output, sexagesimal
from wcsgraph.cli.axes import Axis
from wcsgraph.cli.tables import Batch, PointTable
from wcsgraph.cli.tables.cells import MISSING, tidied, with_decimal_point
from wcsgraph.engine.primitives import FloatArray
from wcsgraph.errors import WcsError

_ANGLES = {
    r"h|hr?s?|hours?|hms|h:m:s|hh:mm:ss(\.s+)?": u.hourangle,
    r"d|°|\udcb0|deg(ree)?s?|dms|d:m:s|dd:mm:ss(\.s+)?": u.deg,
    r"rad(ian)?s?": u.rad,
    r"arcsec(ond)?s?": u.arcsec,
    r"arcmin(ute)?s?": u.arcmin,
}
_WITH_UNIT = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][+-]?\d+)?) *([^\W\d_].*)?")


class Coordinates:
    """Some columns of a table, one for each axis. `units` override those that the table states."""

    def __init__(
        self,
        table: PointTable,
        axes: Sequence[Axis],
        names: Sequence[str],
        units: Sequence[str] | None = None,
    ) -> None:
        self._table, self._axes = table, axes
        #: Where the columns are in the table.
        self.places = table.places_of(names)
        given = units or [""] * len(axes)
        #: The unit of each column's plain numbers, or None if that is left to the axis.
        self.units = [self._unit(*each) for each in zip(self.places, axes, given, strict=True)]

    def __str__(self) -> str:
        pairs = zip(self._axes, self.units, strict=True)
        return ", ".join(str(axis._replace(unit=unit or axis.unit)) for axis, unit in pairs)

    def read(self, batch: Batch) -> list[FloatArray]:
        """An empty or masked cell is NaN."""
        each = zip(self.places, self._axes, self.units, strict=True)
        return [self._column(batch, *column) for column in each]

    def _unit(self, place: int, axis: Axis, given: str) -> Any:
        name, own = self._table.headings[place]
        if not (given or own):
            return None
        unit = unit_for(axis, given or own)
        if unit is None:
            where = "--units gives" if given else f"{self._table.name}: column {name!r} has"
            raise WcsError(
                f"{where} the unit {given or own!r}, which does not convert to that of {axis}. "
                "Give the right ones with --units."
            )
        if given and own and unit_for(axis, own) not in (None, unit):
            output.warn(f"Column {name!r} is in {own}, but is read in {unit}, as --units says.")
        return unit

    def _column(self, batch: Batch, place: int, axis: Axis, unit: Any) -> FloatArray:
        cells, name = batch.column(place), self._table.headings[place].name
        factor = 1.0 if unit is None else float(unit.to(axis.unit))
        if not isinstance(cells, list) and cells.ndim == 1 and cells.dtype.kind in "fiu":
            values = np.ma.filled(cells.astype(float), np.nan) * factor
        else:
            values = self._from_text(batch, place, axis, unit, factor)
        for other, heading in enumerate(self._table.headings):
            if heading.name == f"{name}.mask":  # how astropy may save a masked column
                values[np.isin(np.array(batch.column(other), str), ["True", "1"])] = np.nan
        if axis.is_latitude:
            for row in np.flatnonzero(np.abs(values) * axis.unit.to(u.deg) > 90 + 1e-9)[:1]:
                raise self._refusal(batch, row, place, "is a latitude beyond 90 degrees")
        return np.asarray(values)

    def _from_text(
        self, batch: Batch, place: int, axis: Axis, unit: Any, factor: float
    ) -> FloatArray:
        cells, comma = batch.column(place), self._table.decimal_comma
        if not isinstance(cells, list):
            cells = ["" if cell is None else str(cell) for cell in cells.tolist()]
        if not comma and "_" not in "".join(cells):  # Python would read 1_0 as 10
            try:
                return np.fromiter(map(float, cells), np.float64) * factor
            except ValueError:
                pass
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            try:
                values[row] = _value(with_decimal_point(tidied(cell), comma), axis, unit, factor)
            except ValueError as error:
                raise self._refusal(batch, row, place, str(error)) from None
        return values

    def _refusal(self, batch: Batch, row: int, place: int, problem: str) -> WcsError:
        table = self._table
        return WcsError(
            f"{table.name}, {table.row_word} {batch.numbers[row]}: {table.headings[place].name} = "
            f"{str(batch.column(place)[row])!r:.60} {problem}."
        )


def _value(text: str, axis: Axis, unit: Any, factor: float) -> float:
    if text.casefold() in MISSING:
        return np.nan
    match = _WITH_UNIT.fullmatch(text)
    if match and not match[2]:
        if axis.unit.is_equivalent(u.deg) and re.fullmatch(r"[+-]?\d+d\d+", text.lower()):
            raise ValueError("may have minutes or an exponent: end it with m, or write e for d")
        return float(match[1].lower().replace("d", "e")) * factor
    if (angle := sexagesimal.read(text, axis, unit)) is not None:
        return angle
    if match and "d" not in match[1].lower() and (own := unit_for(axis, match[2])) is not None:
        return float(own.to(axis.unit, float(match[1])))
    raise ValueError(f"is not a value of {axis}")


def unit_for(axis: Axis, text: str) -> Any:
    """The unit that this spells, if it converts to that of the axis."""
    text = text.strip().strip('"')
    if axis.unit.is_equivalent(u.deg):
        for spellings, unit in _ANGLES.items():
            if re.fullmatch(spellings, text.lower()):
                return unit
    if (axis.is_pixel or axis.unit == u.pix) and re.fullmatch("px|pix(el)?s?", text.lower()):
        return axis.unit
    unit = u.Unit(text, parse_strict="silent")
    return unit if unit.is_equivalent(axis.unit) else None
