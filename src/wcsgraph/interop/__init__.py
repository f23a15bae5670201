"""To and from gwcs and astropy.modeling, as files and as live objects."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from wcsgraph.interop.inverses import with_stored_inverses
from wcsgraph.interop.live import from_astropy, from_gwcs

if TYPE_CHECKING:
    from wcsgraph.interop.export.pipeline import to_astropy, to_gwcs

__all__ = ["from_astropy", "from_gwcs", "to_astropy", "to_gwcs", "with_stored_inverses"]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in ("to_astropy", "to_gwcs"):  # these import gwcs, which reading never needs
            raise AttributeError(f"module 'wcsgraph.interop' has no attribute {name!r}")
        return getattr(import_module("wcsgraph.interop.export.pipeline"), name)
