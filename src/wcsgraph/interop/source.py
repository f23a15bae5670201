"""Where a tree comes from, and how much of it has been read."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from wcsgraph.errors import WcsWarning

if TYPE_CHECKING:
    from wcsgraph.interop.nodes import Node
    from wcsgraph.interop.registry import Measured

# Any model may have these, and each is read wherever it bears on a coordinate.
_COMMON_KEYS = frozenset({
    "name", "inputs", "outputs", "inverse", "bounding_box", "input_units_equivalencies", "fixed",
    "bounds",
})  # fmt: skip


@dataclass(frozen=True, eq=False)
class Source:
    #: The array for a ``core/ndarray`` node.
    array: Callable[[Node], Any]
    #: The object that its own package makes of a tree.
    native: Callable[[Any], Any]
    #: The version of gwcs that wrote it, where the file says.
    gwcs_version: tuple[int, ...] = ()
    #: Whether each transform is to apply its bounding box.
    bounded: bool = False
    #: What has been read, so that a transform that is stored once is made once.
    read: dict[Any, Measured] = field(default_factory=dict)
    #: By the id of its tree, each node that a reader has looked at, and the keys that it asked for.
    asked: dict[int, tuple[Node, set[Any]]] = field(default_factory=dict)
    #: The ids of the trees that were left to their own packages.
    handed_over: set[int] = field(default_factory=set)

    def predates(self, *gwcs_version: int) -> bool:
        return bool(self.gwcs_version) and self.gwcs_version < gwcs_version

    def check_all_was_understood(self) -> None:
        """At the end: refuse newer tags, and warn of keys that none asked for."""
        unused = set()
        for identity, (node, asked) in self.asked.items():
            if identity in self.handed_over:
                continue
            if node.is_newer:
                raise node.error("the format is newer than this version knows: update wcsgraph")
            for key in node.tree.keys() - asked - _COMMON_KEYS:
                if node.tree[key] is not None:
                    unused.add(f"`{key!s:.40}` in {node.tag:.200}")
        if unused:
            warnings.warn(
                "wcsgraph does not know what these mean, and leaves them out: "
                f"{', '.join(sorted(unused)):.1000}. Check that they don't change the coordinates.",
                WcsWarning,
                stacklevel=2,
            )
