"""Transforms that look their values up."""

from wcsgraph.transforms.tables.lookup import LookupTable
from wcsgraph.transforms.tables.spline import BSpline

__all__ = ["BSpline", "LookupTable"]
