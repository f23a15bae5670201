"""Readers for the transform tags of the ASDF standard and of gwcs."""

from wcsgraph.interop.standard import compound, functions, linear, optics, regions, series, sky

__all__ = ["compound", "functions", "linear", "optics", "regions", "series", "sky"]
