"""FITS tables. Their rows are copied as bytes, and so are the heap and the other HDUs."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import Any, BinaryIO

import astropy.units as u
import numpy as np
from astropy.io import fits

from wcsgraph.cli.tables.base import TEXT_WIDTH, Added, Batch, Heading, PointTable, Results
from wcsgraph.errors import WcsError
from wcsgraph.fits.header.files import reading
from wcsgraph.fits.header.text import BLOCK

BYTES_AT_A_TIME = 2**23
_IN_HEAP = re.compile(r" *1?([PQ])")


class FitsTable(PointTable):
    def __init__(self, name: str, stream: BinaryIO, hdus: Any, key: Any) -> None:
        self.name, self._stream = name, stream
        with reading(name):
            number = self._chosen(hdus, key)
            hdu, self._place = hdus[number], hdus.fileinfo(number)
            self._kind, self._header = type(hdu), hdu.header.copy()
            self.headings = [Heading.of(column.name, column.unit) for column in hdu.columns]
            self._width, self._length = self._header["NAXIS1"], self._header["NAXIS2"]
        self.format = "fits" if isinstance(hdu, fits.BinTableHDU) else "ascii fits"

    def _chosen(self, hdus: Any, key: Any) -> int:
        tables = [k for k, hdu in enumerate(hdus) if type(hdu) in (fits.BinTableHDU, fits.TableHDU)]
        if key is None and len(tables) == 1:
            return tables[0]
        if key is not None and key in hdus and hdus.index_of(key) in tables:
            return int(hdus.index_of(key))
        if not tables:
            raise WcsError(f"{self.name} has no table.")
        choices = ", ".join(f"[{k}] {hdus[k].name}".strip() for k in tables[:20])
        raise WcsError(f"Which table of {self.name}? Add one of these to its name: {choices}.")

    def batches(self) -> Iterator[Batch]:
        count = max(1, min(self.rows_a_batch, BYTES_AT_A_TIME // max(self._width, 1)))
        for start in range(0, self._length, count):
            stop = min(start + count, self._length)
            rows = self._read(
                self._place["datLoc"] + start * self._width, (stop - start) * self._width
            )
            decoded = cache(partial(self._decoded, rows, stop - start))
            column = partial(self._column, decoded)
            yield Batch(range(start + 1, stop + 1), column, rows, stop / self._length)

    def _decoded(self, rows: bytes, count: int) -> Any:
        """Some rows as a table of their own, so that astropy applies the scales and nulls."""
        header = self._header.copy()
        header.update(NAXIS2=count, PCOUNT=0)
        header.remove("THEAP", ignore_missing=True)
        for place in range(len(self.headings)):
            if pointer := _IN_HEAP.match(header[f"TFORM{place + 1}"]):
                header[f"TFORM{place + 1}"] = "2J" if pointer[1] == "P" else "2K"
                header.remove(f"TDIM{place + 1}", ignore_missing=True)
        with reading(self.name):
            content = header.tostring().encode() + rows + bytes(-len(rows) % BLOCK)
            return self._kind.fromstring(content, uint=True).data

    def _column(self, decoded: Any, place: int) -> Any:
        if _IN_HEAP.match(self._header[f"TFORM{place + 1}"]):
            raise WcsError(
                f"{self.name}: column {self.headings[place].name!r} has arrays of varying length, "
                "which only FITS can keep. Add -o with a name that ends in .fits."
            )
        with reading(self.name):
            data, null = decoded(), self._header.get(f"TNULL{place + 1}")
            values, stored = np.asarray(data.field(place)), data.view(np.ndarray)
            stored = stored[stored.dtype.names[place]]
        undefined: Any
        if self.format != "fits":
            undefined = np.isin(np.char.strip(stored), [b"", str(null or "").strip().encode()])
        else:
            undefined = stored == null if isinstance(null, int) else np.ma.nomask
        if values.dtype.kind in "SU":
            values = np.char.rstrip(values.astype(str))
        return np.ma.array(values.astype(values.dtype.newbyteorder("=")), mask=undefined)

    def write(self, stream: BinaryIO, added: Sequence[Added], results: Results) -> None:
        types = [np.dtype(f"S{TEXT_WIDTH}" if column.is_text else ">f8") for column in added]
        more = sum(kind.itemsize for kind in types)
        self._copy(stream, 0, self._place["hdrLoc"])
        stream.write(self._widened(added, more).tostring().encode())
        for batch, new in results:
            parts = [batch.stored, *map(np.array, new, types)]
            count = len(batch.numbers)
            stream.write(np.hstack([np.frombuffer(p, "u1").reshape(count, -1) for p in parts]).data)
        start, heap = self._place["datLoc"], self._header.get("PCOUNT", 0)
        self._copy(stream, start + self._width * self._length, heap)
        stream.write(bytes(-((self._width + more) * self._length + heap) % BLOCK))
        self._stream.seek(start + self._place["datSpan"])
        while rest := self._stream.read(BYTES_AT_A_TIME):
            stream.write(rest)

    def _widened(self, added: Sequence[Added], more: int) -> Any:
        header = self._header.copy()
        header.update(NAXIS1=self._width + more, TFIELDS=len(self.headings) + len(added))
        if "THEAP" in header:
            header["THEAP"] += more * self._length
        for stale in ("CHECKSUM", "DATASUM"):
            header.remove(stale, ignore_missing=True)
        for number, (name, unit, is_text) in enumerate(added, len(self.headings) + 1):
            if not (name.isascii() and name.isprintable() and len(name) < 60):
                raise WcsError(f"FITS can't name a column {name!r}: give others with --names.")
            header[f"TTYPE{number}"] = name
            header[f"TFORM{number}"] = f"{TEXT_WIDTH}A" if is_text else "D"
            if unit:
                header[f"TUNIT{number}"] = _fits_unit(unit)
        return header

    def _copy(self, stream: BinaryIO, start: int, size: int) -> None:
        for done in range(0, size, BYTES_AT_A_TIME):
            stream.write(self._read(start + done, min(BYTES_AT_A_TIME, size - done)))

    def _read(self, start: int, size: int) -> bytes:
        with reading(self.name):
            self._stream.seek(start)
            content = self._stream.read(size)
        if len(content) < size:
            raise WcsError(f"{self.name} is truncated, within its table.")
        return content


def _fits_unit(unit: str) -> str:
    try:
        return str(u.Unit(unit).to_string("fits"))
    except ValueError:
        return unit
