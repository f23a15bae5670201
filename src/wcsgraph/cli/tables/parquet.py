"""Parquet, through pyarrow. Units are where astropy puts them, or in a field's own metadata."""

from __future__ import annotations

import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, BinaryIO

import numpy as np

from wcsgraph.cli.tables.base import TEXT_WIDTH, Added, Batch, Heading, PointTable, Results
from wcsgraph.cli.tables.ecsv import Description
from wcsgraph.errors import WcsError
from wcsgraph.extras import require

_ASTROPY = b"table_meta_yaml"


class ParquetTable(PointTable):
    format = "parquet"

    def __init__(self, name: str, stream: BinaryIO) -> None:
        self.name, self._arrow = name, require("pyarrow", "parquet")
        self._parquet = require("pyarrow.parquet", "parquet")
        with self._reading():
            self._file = self._parquet.ParquetFile(stream, buffer_size=2**20, pre_buffer=False)
            self._schema = self._file.schema_arrow
            fields = [(field.name, field.metadata or {}) for field in self._schema]
        text = (self._schema.metadata or {}).get(_ASTROPY)
        self._description = Description(text.decode(errors="replace"), name) if text else None
        units = dict(self._description.headings) if self._description else {}
        self.headings = [
            Heading.of(column, units.get(column) or own.get(b"unit", b"").decode(errors="replace"))
            for column, own in fields
        ]

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (OSError, EOFError, zlib.error, UnicodeError, self._arrow.ArrowException) as error:
            raise WcsError(f"{self.name} is truncated or damaged ({error}).") from None

    def batches(self) -> Iterator[Batch]:
        start = 0
        with self._reading():
            for rows in self._file.iter_batches(self.rows_a_batch):
                rows.validate(full=True)
                numbers, start = range(start + 1, start + len(rows) + 1), start + len(rows)
                done = start / max(self._file.metadata.num_rows, 1)
                yield Batch(numbers, partial(self._column, rows), rows, done)

    def _column(self, rows: Any, place: int) -> Any:
        column, kinds = rows.column(place), self._arrow.types
        undefined = column.is_null().to_numpy(zero_copy_only=False)
        if kinds.is_integer(column.type):  # which a null would turn into floats
            column = column.fill_null(0)
        elif kinds.is_boolean(column.type):
            column = column.fill_null(False)
        elif not kinds.is_floating(column.type):
            with self._reading():
                is_nested = kinds.is_nested(column.type)
                cells = (column if is_nested else column.cast(self._arrow.string())).to_pylist()
            return np.ma.array(
                ["" if cell is None else str(cell) for cell in cells], mask=undefined
            )
        return np.ma.array(column.to_numpy(zero_copy_only=False), mask=undefined)

    def write(self, stream: BinaryIO, added: Sequence[Added], results: Results) -> None:
        arrow, schema, metadata = self._arrow, self._schema, dict(self._schema.metadata or {})
        for name, unit, is_text in added:
            kind = arrow.string() if is_text else arrow.float64()
            schema = schema.append(
                arrow.field(name, kind, metadata={"unit": unit} if unit else None)
            )
            if is_text and self._description:
                metadata[f"table::len::{name}".encode()] = str(TEXT_WIDTH).encode()
        if self._description:
            metadata[_ASTROPY] = self._description.with_columns(added).encode()
        schema = schema.with_metadata(metadata)
        with self._parquet.ParquetWriter(stream, schema) as writer:
            for batch, new in results:
                columns = [*batch.stored.columns, *map(arrow.array, new)]
                writer.write_batch(arrow.record_batch(columns, schema=schema))
