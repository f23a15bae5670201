"""FITS headers as graphs.

`sources` finds the header, `cards` and `keywords` hold its values, and `description` parses each of
its WCSs once into plain data. A small builder for each family of axes or distortions turns that
into transforms and frames, and `importer` joins them into a graph.
"""

from typing import TYPE_CHECKING, Any

from wcsgraph.fits.importer import from_fits

if TYPE_CHECKING:
    from wcsgraph.fits.export import to_fits

__all__ = ["from_fits", "to_fits"]


def __getattr__(name: str) -> Any:
    """Reading a header does not wait for the exporter to load."""
    if name != "to_fits":
        raise AttributeError(f"module 'wcsgraph.fits' has no attribute {name!r}")
    from wcsgraph.fits.export import to_fits

    return to_fits
