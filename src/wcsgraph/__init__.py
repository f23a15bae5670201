"""World coordinate systems for astronomy, as a graph of named frames."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from wcsgraph import frames, transforms
from wcsgraph.engine import ops
from wcsgraph.engine.options import options
from wcsgraph.engine.status import Status
from wcsgraph.errors import WcsError, WcsWarning
from wcsgraph.graph.graph import FrameGraph

if TYPE_CHECKING:
    from wcsgraph.fits import from_fits
    from wcsgraph.loading import load
    from wcsgraph.wcs.adapter import Wcs

# These need large packages, and so are imported when first used.
_LATER = {
    "Wcs": "wcs.adapter",
    "fit": "calibrate",
    "fit_wcs": "calibrate",
    "from_fits": "fits",
    "from_gwcs": "interop",
    "load": "loading",
    "pixel_map": "wcs.pixel_map",
    "to_fits": "fits",
    "to_gwcs": "interop",
}

__all__ = [
    "FrameGraph",
    "Status",
    "Wcs",
    "WcsError",
    "WcsWarning",
    "frames",
    "from_fits",
    "load",
    "ops",
    "options",
    "transforms",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _LATER:
            raise AttributeError(f"module 'wcsgraph' has no attribute {name!r}")
        return getattr(import_module(f"wcsgraph.{_LATER[name]}"), name)


def __dir__() -> list[str]:
    return __all__
