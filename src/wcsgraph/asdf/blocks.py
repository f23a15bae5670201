"""The arrays of an ASDF file. Each is read only when it is asked for, and is checked then.

asdf's own reader would fetch whatever address an array names, and has no limit on sizes.
"""

from __future__ import annotations

import bz2
import hashlib
import math
import struct
import zlib
from collections.abc import Callable
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from wcsgraph.asdf.limits import LARGEST_ARRAY
from wcsgraph.errors import WcsError

_MAGIC = b"\xd3BLK"
_HEADER = struct.Struct(">I4sQQQ16s")
_STREAMED = 1
_NO_CHECKSUM = bytes(16), b"0" * 16  # some writers fill it with the digit


class _Block(NamedTuple):
    start: int
    flags: int
    compression: bytes
    allocated: int
    used: int
    size: int
    checksum: bytes


class Blocks:
    """`stream` is at the end of the YAML. `elsewhere` gives the bytes of a source with a name."""

    def __init__(self, stream: BinaryIO, elsewhere: Callable[[str], Any]) -> None:
        self._stream, self._elsewhere = stream, elsewhere
        self._next = stream.tell()
        self._found: list[_Block] = []
        self._contents: dict[int, bytes] = {}

    def array(self, node: Any) -> Any:
        """The array for a ``core/ndarray`` node."""
        if isinstance(node, list):
            return _inline(node, None)
        if node.get("mask") is not None:
            raise WcsError("An array of the WCS has a mask. Save it with NaN in those places.")
        dtype = _dtype(node["datatype"], node.get("byteorder")) if "datatype" in node else None
        if "source" not in node:
            return _inline(node["data"], dtype)
        source, shape = node["source"], list(node["shape"])
        data = self._elsewhere(source) if isinstance(source, str) else self.contents(source)
        if isinstance(data, np.ndarray):  # from a FITS extension, which has its own type
            if "strides" not in node and not node.get("offset"):
                return np.array(data).reshape(shape)
            data = np.ascontiguousarray(data, dtype).tobytes()
        if dtype is None:
            raise WcsError("An array has no `datatype`.")
        if shape[:1] == ["*"]:
            shape[0] = len(data) // (math.prod(shape[1:]) * dtype.itemsize)
        _require_small(math.prod(shape) * dtype.itemsize)
        try:
            return np.ndarray(shape, dtype, data, node.get("offset", 0), node.get("strides"))
        except (TypeError, ValueError):
            raise WcsError(f"An array of shape {shape} does not fit in block {source}.") from None

    def contents(self, index: int) -> bytes:
        if index not in self._contents:
            self._contents[index] = self._read(index)
        return self._contents[index]

    def _read(self, index: int) -> bytes:
        while (index < 0 or index >= len(self._found)) and self._find_next():
            pass
        if not -len(self._found) <= index < len(self._found):
            raise WcsError(f"It is truncated or damaged: block {index} is missing.")
        block = self._found[index]
        self._stream.seek(block.start)
        if block.flags & _STREAMED:
            _require_small(len(data := self._stream.read(LARGEST_ARRAY + 1)))
            return data
        _require_small(max(block.used, block.size))
        stored = self._stream.read(block.used)
        if len(stored) < block.used:
            raise WcsError(f"It is truncated within block {index}.")
        data = _decompressed(stored, block)
        # Versions of asdf differ in whether they sum a block before or after compressing it.
        sums = (hashlib.md5(part, usedforsecurity=False).digest() for part in (stored, data))
        is_summed = block.checksum not in _NO_CHECKSUM
        if len(data) != block.size or (is_summed and block.checksum not in sums):
            raise WcsError(f"Block {index} fails its checksum: the file is damaged.")
        return data

    def _find_next(self) -> bool:
        self._stream.seek(self._next)
        if not self._found:  # padding may follow the YAML
            while (chunk := self._stream.read(4096)) and not chunk.strip(b"\0 \r\n"):
                self._next += len(chunk)
            self._stream.seek(self._next + max(0, chunk.find(_MAGIC)))
        lead = self._stream.read(len(_MAGIC) + 2)
        header = self._stream.read(int.from_bytes(lead[len(_MAGIC) :]))
        if not lead.startswith(_MAGIC) or len(header) < _HEADER.size:
            return False
        self._found.append(block := _Block(self._stream.tell(), *_HEADER.unpack_from(header)))
        self._next = block.start + block.allocated
        return True


def _decompressed(stored: bytes, block: _Block) -> bytes:
    match block.compression.rstrip(b"\0"):
        case b"":
            return stored
        case b"zlib":
            return zlib.decompressobj().decompress(stored, block.size + 1)
        case b"bzp2":
            return bz2.BZ2Decompressor().decompress(stored, block.size + 1)
        case b"lz4":
            return _from_lz4(stored, block.size)
    raise WcsError(f"The compression {block.compression!r} is unknown: save it with zlib or none.")


def _from_lz4(stored: bytes, size: int) -> bytes:
    """Pieces, each after its length, and each beginning with its decompressed length."""
    try:
        lz4 = __import__("lz4.block").block
    except ImportError:
        raise WcsError("Its arrays are compressed with lz4: install that package.") from None
    data, start = bytearray(), 0
    while start < len(stored) and len(data) <= size:
        stop = start + 4 + int.from_bytes(stored[start : start + 4])
        _require_small(int.from_bytes(stored[start + 4 : start + 8], "little"))
        data += lz4.decompress(stored[start + 4 : stop])
        start = stop
    return bytes(data)


def _require_small(size: int) -> None:
    if size > LARGEST_ARRAY:
        raise WcsError(f"An array of {size} bytes is above the limit of {LARGEST_ARRAY}.")


def _dtype(datatype: Any, byteorder: str | None) -> np.dtype[Any]:
    match datatype:
        case ["ascii" | "ucs4" as text, int(length)]:
            dtype = np.dtype(("S" if text == "ascii" else "U", length))
        case str() if datatype.startswith(("int", "uint", "float", "bool8")):
            dtype = np.dtype(datatype.replace("bool8", "bool"))
        case _:
            raise WcsError(f"An array of the WCS has the datatype {datatype!r:.80}.")
    if byteorder not in ("big", "little", None):
        raise WcsError(f"An array has the byte order {byteorder!r:.80}.")
    return dtype.newbyteorder(">" if byteorder == "big" else "<")


def _inline(data: Any, dtype: np.dtype[Any] | None) -> Any:
    if dtype is not None:
        _require_small(np.size(data) * dtype.itemsize)
    return np.array(data, dtype)
