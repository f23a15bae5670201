"""Writes what `transform` found: as bare numbers, as JSON, or as a table."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

from wcsgraph.cli.axes import described
from wcsgraph.cli.job import Job
from wcsgraph.cli.output import as_json
from wcsgraph.cli.tables.saving import write_table
from wcsgraph.cli.tables.text_output import write_rows
from wcsgraph.errors import WcsError

Advance = Callable[[float | None], None]

_FORMATS = {
    ".csv": "csv", ".tsv": "tsv", ".txt": "text", ".dat": "text", ".ecsv": "ecsv", ".fits": "fits",
    ".fit": "fits", ".parquet": "parquet", ".pq": "parquet", ".json": "json",
}  # fmt: skip


def format_for(path: Path | None, *, json: bool) -> str | None:
    format = _FORMATS.get(path.suffix.lower()) if path else None
    if json and format not in (None, "text", "json"):
        raise WcsError(f"--json does not go with the name {path}: end that in .json.")
    if path and not (json or format):
        raise WcsError(f"Which format is {path} to have? End it in one of {' '.join(_FORMATS)}.")
    return "json" if json else format


def write_points(job: Job, stream: BinaryIO, format: str | None, advance: Advance) -> None:
    """With no `format`, text stays as it came: bare numbers give bare numbers."""
    table = job.table
    if format == "json":
        _write_json(job, stream, advance)
    elif format is None and table.is_bare:
        for _, _, new in job.batches(advance):
            cells = map(table.decimal_mark.written, new)
            write_rows(stream, zip(*cells, strict=True), table.separator)
    else:
        format = format or ("ecsv" if table.format == "ecsv" else "text")
        results = ((batch, new) for batch, _, new in job.batches(advance))
        write_table(table, stream, format, job.added, results)


def _write_json(job: Job, stream: BinaryIO, advance: Advance) -> None:
    """One document, with a line for each point, so that it too can stream."""
    route, headings = job.conversion, job.table.headings
    others = [place for place in range(len(headings)) if place not in job.coordinates.places]
    about = {
        "source": described(route.source),
        "target": described(route.target),
        "origin": route.origin if route.has_pixels else None,
        "other_columns": [headings[place].name for place in others],
    }
    opening, joint = f'{as_json(about)[:-1]}, "points": [', "\n"
    for batch, inputs, new in job.batches(advance):
        parts = {"input": inputs, "output": new, "other": list(map(batch.column, others))}
        rows = {name: zip(*map(_listed, part), strict=True) for name, part in parts.items() if part}
        lines = (
            as_json(dict(zip(rows, row, strict=True))) for row in zip(*rows.values(), strict=True)
        )
        stream.write((opening + joint + ",\n".join(lines)).encode())
        opening, joint = "", ",\n"
    stream.write(f"{opening}\n]}}\n".encode())


def _listed(column: Any) -> Any:
    return column if isinstance(column, list) else column.tolist()
