"""Transforms as astropy models, and routes as gwcs objects."""

from wcsgraph.interop.export import compound, linear, polynomials, regions, sky, tables  # noqa: F401
from wcsgraph.interop.export.pipeline import to_astropy, to_gwcs

__all__ = ["to_astropy", "to_gwcs"]
