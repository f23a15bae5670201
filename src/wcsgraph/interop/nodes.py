"""`Node`: one tagged mapping of an ASDF tree, read without the package that defines its tag."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np
from asdf.tagged import get_tag

from wcsgraph.engine.primitives import FloatArray
from wcsgraph.errors import WcsError

if TYPE_CHECKING:
    from wcsgraph.interop.registry import Measured, Units
    from wcsgraph.transforms.base import Transform

_TAG = re.compile(r"(?:tag:stsci\.edu:(?:asdf/)?|tag:|asdf://)?(.*?)(?:-(\d+)\.(\d+)\.(\d+)\w*)?")
_NEEDED: Any = object()


def kind_of(tree: Any) -> str:
    """A node's tag without its version, nor STScI's prefix: ``"transform/shift"``. Else ``""``."""
    return _split(get_tag(tree) or "")[0]


@lru_cache(maxsize=1024)
def _split(tag: str) -> tuple[str, tuple[int, ...]]:
    match = _TAG.fullmatch(tag.replace("\n", " "))
    assert match is not None
    kind, *version = match.groups()
    return kind, tuple(int(number or 0) for number in version)


@dataclass(frozen=True, eq=False)
class Source:
    """Where a tree comes from, and so how to get what it only refers to."""

    #: The array for a ``core/ndarray`` node.
    array: Callable[[Any], Any]
    #: The object that its own package makes of a node.
    native: Callable[[Any], Any]
    #: The version of gwcs that wrote it, where the file says.
    gwcs_version: tuple[int, ...] = ()
    #: Whether each transform is to apply its bounding box.
    bounded: bool = False
    #: What has been read, so that a transform that is stored once is made once.
    read: dict[Any, Measured] = field(default_factory=dict)

    def predates(self, *gwcs_version: int) -> bool:
        return bool(self.gwcs_version) and self.gwcs_version < gwcs_version


@dataclass(frozen=True, eq=False)
class Node:
    """Items come as plain values, arrays, units and quantities; other tagged ones as nodes."""

    tree: Any
    source: Source
    #: The units in which the inputs of this transform arrive. Empty, they are plain numbers.
    units: Units = ()
    #: Within a stored inverse, the inverses that are stored in turn are of no use.
    is_stored: bool = False

    @property
    def tag(self) -> str:
        return str(get_tag(self.tree))

    @property
    def kind(self) -> str:
        return kind_of(self.tree)

    @property
    def version(self) -> tuple[int, ...]:
        return _split(self.tag)[1]

    def __contains__(self, key: str) -> bool:
        return self.tree.get(key) is not None

    def __getitem__(self, key: str) -> Any:
        if key not in self:
            raise self.error(f"`{key}` is missing")
        return self._value(self.tree[key])

    def get(self, key: str, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401

    def array(self, key: str, unit: Any = None, default: Any = _NEEDED) -> FloatArray:
        """Floats. A quantity is converted to `unit`; a plain number is taken to be in it."""
        value = self[key] if default is _NEEDED else self.get(key, default)
        try:
            return np.asarray(magnitude(value, unit), np.float64)
        except (TypeError, ValueError) as error:
            raise self.error(f"`{key}` is unusable: {error}") from None

    def number(self, key: str, unit: Any = None, default: Any = _NEEDED) -> float:
        array = self.array(key, unit, default)
        if array.size != 1:
            raise self.error(f"`{key}` must be one number, not {array.size}")
        return float(array.item())

    def transform(self, key: str | None = None) -> Transform:
        """This node as a transform of plain numbers, or the one under `key`."""
        return self.measured(key).transform

    def transforms(self, key: str) -> Any:
        """The transforms under `key`, in lists and mappings that are nested as they are there."""

        def read(item: Any) -> Any:
            if isinstance(item, dict):
                return {label: read(inner) for label, inner in item.items()}
            if isinstance(item, list):
                return [read(inner) for inner in item]
            return item.transform() if isinstance(item, Node) else item

        return read(self[key])

    def measured(self, key: str | None = None, units: Units = ()) -> Measured:
        """Likewise, for inputs in `units`, and with the units of the outputs."""
        from wcsgraph.interop.models import read_whole

        node = self if key is None else self[key]
        if not isinstance(node, Node):
            raise self.error(f"`{key}` must be a transform, not {node!r:.80}")
        return read_whole(replace(node, units=units))

    def error(self, problem: str) -> WcsError:
        return WcsError(f"In {self.tag}, {problem}.")

    def _value(self, tree: Any) -> Any:
        match kind_of(tree):
            case "" if isinstance(tree, Mapping):
                return {key: self._value(item) for key, item in tree.items()}
            case "" if isinstance(tree, list | tuple):
                return [self._value(item) for item in tree]
            case "":
                return tree
            case "core/ndarray":
                array = np.asarray(self.source.array(tree))
                return np.array(array, array.dtype.newbyteorder("="))
            case "unit/unit" | "astropy.org:astropy/units/unit":
                return parsed_unit(tree)
            case "unit/quantity" | "astropy.org:astropy/units/quantity":
                return u.Quantity(self._value(tree["value"]), parsed_unit(tree["unit"]), float)
        return Node(tree, self.source, is_stored=self.is_stored)


def unit_of(value: Any) -> Any:
    """The unit of a quantity, or of the first in a list. None for plain numbers."""
    if isinstance(value, list):
        return unit_of(value[0]) if value else None
    return value.unit if isinstance(value, u.Quantity) else None


def magnitude(value: Any, unit: Any = None) -> Any:
    """The numbers in a quantity or a list of them: in `unit`, or without one as they are."""
    if isinstance(value, list):
        return [magnitude(item, unit) for item in value]
    if isinstance(value, bool | str):
        raise TypeError(f"{value!r:.40} is not a number")
    return value.to_value(unit) if isinstance(value, u.Quantity) else value


def parsed_unit(text: Any) -> Any:
    if isinstance(text, u.UnitBase):
        return text
    for spelling in ("generic", "vounit"):
        try:
            return u.Unit(str(text), format=spelling)
        except ValueError:
            continue
    raise WcsError(f"{str(text)!r:.80} is not a unit that astropy knows.")
