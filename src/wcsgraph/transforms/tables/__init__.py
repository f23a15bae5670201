"""Transforms that look their values up."""

from wcsgraph.transforms.tables.lookup import LookupTable

__all__ = ["LookupTable"]
