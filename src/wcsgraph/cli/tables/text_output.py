"""Writes rows as text."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any, BinaryIO

from wcsgraph.cli.tables.base import Added, PointTable, Results
from wcsgraph.cli.tables.cells import as_cells
from wcsgraph.graph.text import printable

_ONE_WORD = re.compile(r'[^\s"#][^\s"]*')


def write_rows(
    stream: BinaryIO, rows: Iterable[Sequence[Any]], separator: str, header: Sequence[str] = ()
) -> None:
    """Cells go out as they came in, in UTF-8. Only on a terminal are control codes spelled out."""
    text = io.StringIO()
    text.writelines(header)
    if stream.isatty():
        rows = ([printable(str(cell)) for cell in row] for row in rows)
    if separator == " ":  # the csv module would leave an empty cell out
        text.writelines(" ".join(map(_quoted, row)) + "\n" for row in rows)
    else:
        csv.writer(text, delimiter=separator, lineterminator="\n").writerows(rows)
    stream.write(text.getvalue().encode(errors="surrogateescape"))


def _quoted(cell: str) -> str:
    return cell if _ONE_WORD.fullmatch(cell) else '"{}"'.format(cell.replace('"', '""'))


def write_text(
    table: PointTable, stream: BinaryIO, added: Sequence[Added], results: Results, separator: str
) -> None:
    """A table of any format. The header waits for the first rows, which may yet be refused."""
    header = [table.names_with(added)]
    for batch, new in results:
        old = [as_cells(batch.column(place)) for place in range(len(table.headings))]
        new = [table.decimal_mark.written(column) for column in new]
        write_rows(stream, chain(header, zip(*old, *new, strict=True)), separator)
        header = []
    write_rows(stream, header, separator)
