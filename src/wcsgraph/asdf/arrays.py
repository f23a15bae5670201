"""Makes arrays of ``core/ndarray`` nodes, once their types, shapes and sizes have been checked."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from wcsgraph.asdf.limits import Allowance
from wcsgraph.interop.nodes import Node
from wcsgraph.interop.tags import split_tag

_NUMBERS = {"bool8": "bool", "float16": "f2", "float32": "f4", "float64": "f8"}
_NUMBERS |= {f"{s}int{bits}": f"{s}int{bits}" for s in ("", "u") for bits in (8, 16, 32, 64)}


class Arrays:
    """`data_in` gives the bytes of a source, or the array of a FITS extension."""

    def __init__(self, data_in: Callable[[int | str], Any], allowance: Allowance) -> None:
        self._data_in, self._allowance = data_in, allowance
        self._made: dict[int, Any] = {}
        #: Sources that an array took only a part of, so that others may be in them too.
        self._shared: dict[int | str, Any] = {}

    def read(self, node: Node) -> Any:
        """Read-only, and in the machine's byte order."""
        if id(node.tree) not in self._made:
            with node.named_in_errors():
                array = self._array(node)
            array = np.array(array, array.dtype.newbyteorder("="), order="C")
            array.flags.writeable = False
            self._made[id(node.tree)] = array
        return self._made[id(node.tree)]

    def _array(self, node: Node) -> Any:
        if node.is_newer:
            raise node.error("the format is newer than this version knows: update wcsgraph")
        if isinstance(node.tree, list):
            return self._inline(node, list(node.tree), None)
        if "mask" in node:
            raise node.error("an array of the WCS has a mask. Save it with NaN in those places")
        if "source" in node:
            return self._stored(node)
        node.accept("byteorder")
        dtype = _dtype(node) if "datatype" in node else None
        array = self._inline(node, node.value("data", list), dtype)
        shape = node.values("shape", int, list(array.shape))
        if shape != list(array.shape) and (array.size or all(shape)):
            raise node.error(f"the `data` have the shape {array.shape}, and not {shape!r:.80}")
        return array

    def _inline(self, node: Node, data: list[Any], dtype: np.dtype[Any] | None) -> Any:
        items: list[Any] = []
        pending = [data]
        while pending:
            for item in pending.pop():
                (pending if type(item) is list else items).append(item)
        is_text = any(isinstance(item, str) for item in items) if dtype is None else _is_text(dtype)
        for item in items:
            if type(item) not in ((str,) if is_text else (bool, int, float)):
                raise node.error(f"the `data` have {item!r:.40}, which is not of the array's type")
        longest = max(map(len, items), default=0) if is_text else 0
        self._allowance.spend(
            len(items) * max(8, 4 * longest, 0 if dtype is None else dtype.itemsize)
        )
        try:
            written = np.array(data, float if _has_huge_integer(items) else None)
            with np.errstate(all="ignore"):
                array = written if dtype is None else written.astype(dtype)
        except (ValueError, OverflowError) as error:
            raise node.error(f"the `data` are unusable: {error}") from None
        if array.dtype.kind != "f" and (array.astype(written.dtype) != written).any():
            raise node.error(f"the `data` do not fit the type {array.dtype}")
        return array

    def _stored(self, node: Node) -> Any:
        source, dtype = node.value("source", int | str), _dtype(node)
        byte_order = node.choice("byteorder", "big", "little")
        dtype = dtype.newbyteorder(">" if byte_order == "big" else "<")
        shape, offset = node.values("shape"), node.value("offset", int, 0)
        is_open_ended = str(shape[:1]) == "['*']"
        lengths = shape[is_open_ended:]
        if len(shape) > 32 or not all(type(n) is int and 0 <= n < 2**40 for n in lengths):
            raise node.error(f"the `shape` {shape!r:.80} is unusable")
        whole = data = self._shared[source] if source in self._shared else self._data_in(source)
        is_view = "strides" in node or offset != 0
        if isinstance(data, np.ndarray):  # from a FITS extension, which has its own type
            if not is_view and math.prod(lengths) != data.size:
                raise node.error(f"{source!r} has the shape {data.shape}, and not {shape}")
            dtype = dtype if is_view else data.dtype
            data = np.ascontiguousarray(data, dtype).reshape(-1).view(np.uint8)
        if is_open_ended:
            shape[0] = (len(data) - offset) // max(1, math.prod(lengths) * dtype.itemsize)
        self._allowance.spend(math.prod(n or 1 for n in shape) * max(8, dtype.itemsize))
        packed = [math.prod(shape[k + 1 :]) * dtype.itemsize for k in range(len(shape))]
        strides = node.values("strides", int, packed)
        if not _is_within(len(data) - dtype.itemsize, shape, offset, strides):
            raise node.error(f"an array of shape {shape} does not fit in its source, {source!r}")
        if math.prod(shape) * dtype.itemsize < len(data):
            if _fills_its_source(node):
                raise node.error(f"an array of shape {shape} does not fill its source, {source!r}")
            self._shared[source] = whole
        if not all(shape):
            return np.empty(shape, dtype)
        return np.ndarray(shape, dtype, data, offset, strides)


def _fills_its_source(node: Node) -> bool:
    """The fields of our own classes are never saved as views, so a part is a misshapen table."""
    kind, _ = split_tag(node.outer_tag)
    return kind.startswith("wcsgraph/tags/") and kind != "wcsgraph/tags/user_transform"


def _is_within(last_start: int, shape: list[int], offset: int, strides: list[int]) -> bool:
    """NumPy's own test overflows, and lets an offset be negative."""
    if len(strides) != len(shape) or any(n < 0 for n in shape):
        return False
    if any(abs(stride) > 2**40 for stride in strides):
        return False
    reaches = [(length - 1) * stride for length, stride in zip(shape, strides, strict=True)]
    first = offset + sum(reach for reach in reaches if reach < 0)
    last = offset + sum(reach for reach in reaches if reach > 0)
    return not all(shape) or 0 <= first <= last <= last_start


def _has_huge_integer(items: list[Any]) -> bool:
    return any(type(item) is int and abs(item) >= 2**63 for item in items)


def _is_text(dtype: np.dtype[Any]) -> bool:
    return dtype.kind in "SU"


def _dtype(node: Node) -> np.dtype[Any]:
    match datatype := node["datatype"]:
        case [str("ascii" | "ucs4") as text, int(length)] if 0 < length < 2**29:
            return np.dtype(f"{'S' if text == 'ascii' else 'U'}{length:d}")
        case str() if datatype in _NUMBERS:
            return np.dtype(_NUMBERS[datatype])
    raise node.error(f"an array of the WCS can't have the datatype {datatype!r:.80}")
