"""What every format of table offers."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, BinaryIO, NamedTuple, TypeAlias

from wcsgraph.cli.output import first_few
from wcsgraph.cli.tables.cells import DecimalMark
from wcsgraph.errors import WcsError

#: A batch has about this many cells, whatever the width of the table.
CELLS_A_BATCH = 2**18
#: It ends sooner if it has this many bytes.
BYTES_A_BATCH = 2**23
#: The room for a sexagesimal angle, in formats that need to know.
TEXT_WIDTH = 20

_UNIT_IN_NAME = re.compile(r"(.+?)[\[(]([^\[\]()]*)[\])]")


class Heading(NamedTuple):
    name: str
    unit: str = ""

    @classmethod
    def of(cls, name: str, unit: Any = None) -> Heading:
        """With no unit of its own, ``ra [deg]`` or ``ra (deg)`` has the one in its name."""
        match = _UNIT_IN_NAME.fullmatch(name.strip())
        return cls(name, str(unit or "") or (match[2].strip() if match else ""))

    def answers_to(self, wanted: str) -> bool:
        name = self.name.strip()
        match = _UNIT_IN_NAME.fullmatch(name)
        return wanted.casefold() in (name.casefold(), match and match[1].rstrip().casefold())


class Added(NamedTuple):
    """A new column, of float64 or of text."""

    name: str
    unit: str
    is_text: bool = False


class Batch(NamedTuple):
    #: For each row, its number in messages.
    numbers: Sequence[int]
    #: The column at a place: a list of text, or a masked array where the format has types.
    column: Callable[[int], Any]
    #: The rows as their format holds them.
    stored: Any
    #: The part of the table that has been read, if that is known.
    done: float | None = None


#: Each batch, with the values of the new columns.
Results: TypeAlias = Iterable[tuple[Batch, list[Any]]]


class PointTable:
    name: str
    headings: list[Heading]
    #: The format that `write` gives.
    format: str
    row_word = "row"
    decimal_mark = DecimalMark()
    separator = ","
    #: Whether it is only coordinates, with no header.
    is_bare = False

    def batches(self) -> Iterator[Batch]:
        raise NotImplementedError

    def write(self, stream: BinaryIO, added: Sequence[Added], results: Results) -> None:
        """The table in its own format, with more columns."""
        raise NotImplementedError

    def type_of(self, place: int) -> str | None:
        """NumPy's name for the type of a column that comes as text, if the table states it."""
        return None

    @property
    def rows_a_batch(self) -> int:
        return max(1, CELLS_A_BATCH // (len(self.headings) + 2))

    def names_with(self, added: Sequence[Added]) -> list[str]:
        return [heading.name for heading in self.headings] + [column.name for column in added]

    def places_of(self, names: Sequence[str]) -> list[int]:
        """Case does not matter, unless that alone tells two columns apart."""
        places = []
        for name in names:
            found = [k for k, heading in enumerate(self.headings) if heading.answers_to(name)]
            exact = [k for k in found if self.headings[k].name.strip() == name]
            if len(exact or found) != 1:
                shown = [heading.name[:40] for heading in self.headings]
                raise WcsError(
                    f"{self.name} has {len(exact or found) or 'no'} column{'s' * bool(found)} "
                    f"{name!r}. Name those for {','.join(names)} with --columns, among: "
                    f"{first_few(shown)}."
                )
            places += exact or found
        if len(set(places)) < len(places):
            raise WcsError(f"Each axis needs a column of its own, not {','.join(names)}.")
        return places
