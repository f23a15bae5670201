"""`Node`: one mapping of an ASDF tree, read without the package that defines its tag."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np
from asdf.tagged import get_tag

from wcsgraph.engine.primitives import FloatArray
from wcsgraph.errors import WcsError
from wcsgraph.interop.quantities import magnitude, parsed_unit, unit_of
from wcsgraph.interop.source import Source
from wcsgraph.interop.tags import NEWEST_MAJOR_VERSION, TagError, kind_of, split_tag, tag_error

if TYPE_CHECKING:
    from wcsgraph.interop.registry import Measured, Units
    from wcsgraph.transforms.base import Transform

#: The length of each dimension, or None for any.
Shape = tuple[int | None, ...]

REFERENCE_REFUSED = "there is a `$ref`, and none is followed: save the file with them resolved"
_NEEDED: Any = object()


@dataclass(frozen=True, eq=False, repr=False)
class Node:
    """Items come as plain values, arrays, units and quantities; other tagged ones as nodes.

    A file may hold anything, so the methods check that an item is what the reader expects.
    """

    tree: Any
    source: Source
    #: The units in which the inputs of this transform arrive. Empty, they are plain numbers.
    units: Units = ()
    #: Within a stored inverse, the inverses that are stored in turn are of no use.
    is_stored: bool = False
    #: For the errors of a mapping with no tag of its own.
    outer_tag: str = "the tree"

    @property
    def tag(self) -> str:
        return get_tag(self.tree) or self.outer_tag

    @property
    def kind(self) -> str:
        return kind_of(self.tree)

    @property
    def version(self) -> tuple[int, ...]:
        return split_tag(self.tag)[1]

    @property
    def is_newer(self) -> bool:
        return self.version[0] > NEWEST_MAJOR_VERSION

    def __repr__(self) -> str:
        return f"<{self.tag}>"

    def __contains__(self, key: str) -> bool:
        self.accept(key)
        return self.tree.get(key) is not None

    def __getitem__(self, key: str) -> Any:
        return self._plain(self._raw(key))

    def get(self, key: str, default: Any = None) -> Any:
        return self[key] if default is _NEEDED or key in self else default

    def accept(self, *keys: str) -> None:
        """These keys are understood, even if they are not read. Any other gives a warning."""
        if not isinstance(self.tree, dict):
            raise self.error("a mapping is needed")
        self.source.asked.setdefault(id(self.tree), (self, set()))[1].update(keys)

    def value(self, key: str, kind: Any, default: Any = _NEEDED) -> Any:
        """An item of this type."""
        value = self.get(key, default)
        return value if value is default else self._checked(key, value, kind)

    def values(self, key: str, kind: Any = object, default: Any = _NEEDED) -> list[Any]:
        """A list of items of this type."""
        values = self.get(key, default)
        if isinstance(values, np.ndarray) and values.ndim:
            values = self._plain(list(values))
        return [self._checked(key, value, kind) for value in self._checked(key, values, list)]

    def choice(self, key: str, *choices: Any, default: Any = _NEEDED) -> Any:
        if (choice := self.value(key, str | int | float, default)) not in choices:
            raise self.error(f"`{key}` must be one of {choices}, not {choice!r:.40}")
        return choice

    def array(
        self, key: str, unit: Any = None, default: Any = _NEEDED, *, shape: Shape | None = None
    ) -> FloatArray:
        """Floats. A quantity is converted to `unit`; a plain number is taken to be in it."""
        return self.floats(key, self.get(key, default), unit, shape=shape)

    def floats(
        self, key: str, value: Any, unit: Any = None, *, shape: Shape | None = None
    ) -> FloatArray:
        """Likewise, for a value from within the item."""
        try:
            array = np.asarray(magnitude(value, unit_of(value) if unit is None else unit), float)
        except (TypeError, ValueError, OverflowError) as error:
            raise self.error(f"`{key}` is unusable: {error}") from None
        if shape is not None:
            pairs = zip(shape, array.shape, strict=False)
            if len(shape) != array.ndim or any(want not in (None, got) for want, got in pairs):
                wanted = str(shape).replace("None", "n")
                raise self.error(f"`{key}` must have the shape {wanted}, not {array.shape}")
        return array

    def number(self, key: str, unit: Any = None, default: Any = _NEEDED) -> float:
        array = self.array(key, unit, default)
        if array.size != 1:
            raise self.error(f"`{key}` must be one number, not {array.size}")
        return float(array.item())

    def angle(self, key: str, default: Any = _NEEDED) -> float:
        """In degrees."""
        if not math.isfinite(angle := self.number(key, u.deg, default)):
            raise self.error(f"`{key}` must be a finite angle, not {angle}")
        return angle

    def unit(self, key: str, default: Any = _NEEDED) -> Any:
        unit = self.get(key, default)
        return None if unit is None else parsed_unit(unit)

    def part(self, key: str) -> Node:
        """A mapping within this one, with or without a tag."""
        return self._inner(self._checked(key, self._raw(key), dict))

    def parts(self, key: str) -> list[Node]:
        trees = self._checked(key, self._raw(key), list)
        return [self._inner(self._checked(key, tree, dict)) for tree in trees]

    def quantity(self) -> Any:
        """This node as one."""
        self.accept("datatype")
        return u.Quantity(self.array("value", u.one), self.unit("unit"), copy=False)

    def entries(self) -> list[Node]:
        """The mappings in this node, which is a tagged list."""
        trees = self._checked(self.kind, self.tree, list)
        return [self._inner(tree) for tree in trees]

    def transform(self) -> Transform:
        """This node as a transform of plain numbers."""
        return self.measured().transform

    def measured(self, units: Units = ()) -> Measured:
        """Likewise, for inputs in `units`, and with the units of the outputs."""
        from wcsgraph.interop.models import read_whole

        return read_whole(replace(self, units=units))

    def native(self) -> Any:
        """The object that the package of its tag makes of it."""
        self.source.handed_over.add(id(self.tree))
        return self.source.native(self.tree)

    def error(self, problem: object) -> TagError:
        return tag_error(self.tag, problem)

    @contextmanager
    def named_in_errors(self) -> Iterator[None]:
        """Adds the tag to the errors of the transforms, frames and units that are made of it."""
        try:
            yield
        except TagError:
            raise
        except WcsError as error:
            raise self.error(error) from None
        except u.UnitsError as error:
            raise self.error(f"the units don't fit: {error}") from None

    def _raw(self, key: str) -> Any:
        if key not in self:
            raise self.error(f"`{key}` is missing")
        return self.tree[key]

    def _checked(self, key: str, value: Any, kind: Any) -> Any:
        if not isinstance(value, kind) or (isinstance(value, bool) and kind not in (bool, object)):
            shown = get_tag(value) or repr(value)
            raise self.error(f"`{key}` has {shown:.100}, which is not of the right type")
        return value

    def _inner(self, tree: Any) -> Node:
        if isinstance(tree, dict) and "$ref" in tree:
            raise self.error(REFERENCE_REFUSED)
        return Node(tree, self.source, is_stored=self.is_stored, outer_tag=self.tag)

    def _plain(self, tree: Any) -> Any:
        match kind_of(tree):
            case "" if isinstance(tree, dict):
                return {key: self._plain(item) for key, item in self._inner(tree).tree.items()}
            case "" if isinstance(tree, list | tuple):
                return [self._plain(item) for item in tree]
            case "":
                return tree.item() if isinstance(tree, np.generic) else tree
            case "core/ndarray":
                return self.source.array(self._inner(tree))
            case "unit/unit" | "astropy.org:astropy/units/unit":
                return parsed_unit(tree)
            case "unit/quantity" | "astropy.org:astropy/units/quantity":
                return self._inner(tree).quantity()
        return self._inner(tree)
