"""A different transform in each region: a slice, a slit, an order or an amplifier."""

from wcsgraph.transforms.regions.labellers import LabelImage, LabelRanges
from wcsgraph.transforms.regions.polygons import LabelPolygons
from wcsgraph.transforms.regions.selector import Selector

__all__ = ["LabelImage", "LabelPolygons", "LabelRanges", "Selector"]
