"""The binary blocks of an ASDF file. Each is read only when it is asked for, and is checked then.

asdf's own reader would fetch whatever address an array names, and has no limit on sizes.
"""

from __future__ import annotations

import bz2
import gzip
import hashlib
import struct
import zlib
from importlib import import_module
from typing import Any, BinaryIO, NamedTuple

from wcsgraph.asdf import limits
from wcsgraph.errors import WcsError

_MAGIC = b"\xd3BLK"
_HEADER = struct.Struct(">I4sQQQ16s")
_STREAMED = 1
_LARGEST_FILE = 2**42  # a seek much further raises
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
    """`stream` is at the end of the YAML."""

    def __init__(self, stream: BinaryIO, allowance: limits.Allowance) -> None:
        self._stream, self._allowance = stream, allowance
        self._next = stream.tell()
        self._found: list[_Block] = []

    def contents(self, index: int) -> bytes:
        while (index < 0 or index >= len(self._found)) and self._find_next():
            pass
        if not -len(self._found) <= index < len(self._found):
            raise WcsError(f"It is truncated or damaged: block {index} is missing.")
        block = self._found[index]
        self._stream.seek(block.start)
        if block.flags & _STREAMED and not any(block.compression):
            return self._rest_of_the_file()
        if block.used > block.allocated:
            raise WcsError(f"The header of block {index} is damaged.")
        self._allowance.spend(max(block.used, block.size))
        stored = self._stream.read(block.used)
        if len(stored) < block.used:
            raise WcsError(f"It is truncated within block {index}.")
        try:
            data = _decompressed(stored, block)
        except (zlib.error, OSError) as error:
            raise WcsError(f"Block {index} is damaged: {error}.") from None
        # Versions of asdf differ in whether they sum a block before or after compressing it.
        if len(data) != block.size or fails_checksum(block.checksum, stored, data):
            raise WcsError(f"Block {index} fails its checksum: the file is damaged.")
        return data

    def _rest_of_the_file(self) -> bytes:
        chunks = []
        while chunk := self._stream.read(2**20):
            self._allowance.spend(len(chunk))
            chunks.append(chunk)
        return b"".join(chunks)

    def _find_next(self) -> bool:
        if len(self._found) == limits.MOST_BLOCKS:
            raise WcsError(f"It has more blocks than the limit of {limits.MOST_BLOCKS}.")
        if isinstance(self._stream, gzip.GzipFile) and self._next > limits.MOST_DECOMPRESSED:
            raise WcsError(
                f"Block {len(self._found)} starts past the limit of {limits.MOST_DECOMPRESSED} "
                "decompressed bytes: decompress the file."
            )
        self._stream.seek(self._next)
        if not self._found:
            self._pass_padding()
        lead = self._stream.read(len(_MAGIC) + 2)
        header = self._stream.read(int.from_bytes(lead[len(_MAGIC) :]))
        if not lead.startswith(_MAGIC) or len(header) < _HEADER.size:
            return False
        self._found.append(block := _Block(self._stream.tell(), *_HEADER.unpack_from(header)))
        self._next = block.start + min(block.allocated, _LARGEST_FILE)
        return True

    def _pass_padding(self) -> None:
        """It leaves room for the YAML to grow, so it is never longer than that may be."""
        last = self._next + limits.LARGEST_TREE
        while (chunk := self._stream.read(4096)) and self._next < last:
            if chunk.strip(b"\0 \r\n"):
                break
            self._next += len(chunk)
        self._stream.seek(self._next + max(0, chunk.find(_MAGIC)))


def fails_checksum(checksum: bytes, *forms: Any) -> bool:
    """Whether there is a checksum, and it is that of none of these forms of a block."""
    sums = (hashlib.md5(form, usedforsecurity=False).digest() for form in forms)
    return checksum not in _NO_CHECKSUM and checksum not in sums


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
        lz4 = import_module("lz4.block")
    except ImportError:
        raise WcsError("Its arrays are compressed with lz4: install that package.") from None
    data, start = bytearray(), 0
    while start < len(stored):
        stop = start + 4 + int.from_bytes(stored[start : start + 4])
        if len(data) + int.from_bytes(stored[start + 4 : start + 8], "little") > size:
            raise OSError("it is larger than its header says")
        try:
            data += lz4.decompress(stored[start + 4 : stop])
        except (lz4.LZ4BlockError, ValueError) as error:
            raise OSError(error) from None
        start = stop
    return bytes(data)
