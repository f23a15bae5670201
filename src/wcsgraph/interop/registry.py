"""Which function reads which tag of other packages' transforms.

A reader turns one `Node` into a transform::

    @reads("jwst_pipeline/snell")
    def snell(node: Node) -> Transform:
        return Snell(node.angle("angle"), node.part("glass").transform())

It leaves out what any node may carry: its name, bounding box and stored inverse. Any other key that
it neither reads nor passes to `Node.accept` gives a warning.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, TypeVar

from wcsgraph.transforms.base import Transform

if TYPE_CHECKING:
    from wcsgraph.interop.nodes import Node

#: An astropy unit for each axis, or None for a plain number.
Units: TypeAlias = tuple[Any, ...]


class Measured(NamedTuple):
    """A transform and the units of its outputs. A reader with no units returns just the first."""

    transform: Transform
    units: Units


class Unread(Exception):
    """A reader's way to leave a rare form of its tag to the package that defines it."""


Reader: TypeAlias = Callable[["Node"], Transform | Measured]
R = TypeVar("R", bound=Reader)

_READERS: dict[str, Reader] = {}
_MODULES_OF_READERS = {
    "standard": ("compound", "functions", "linear", "optics", "regions", "series", "sky"),
    "jwst": ("grisms", "nirspec", "pointing", "slits"),
}


def reads(*kinds: str) -> Callable[[R], R]:
    """Register a reader for all versions of some tags, named as `Node.kind` names them."""

    def register(reader: R) -> R:
        _READERS.update(dict.fromkeys(kinds, reader))
        return reader

    return register


def reader_for(kind: str) -> Reader | None:
    _import_readers()
    return _READERS.get(kind)


@cache
def _import_readers() -> None:
    for package, modules in _MODULES_OF_READERS.items():
        for module in modules:
            import_module(f"wcsgraph.interop.{package}.{module}")
