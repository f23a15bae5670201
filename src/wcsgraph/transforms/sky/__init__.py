"""Projections of the sphere, and its rotations."""

from wcsgraph.transforms.sky.projection import Projection, projection
from wcsgraph.transforms.sky.rotation import ETerms, SkyMatrix, SkyRotation
from wcsgraph.transforms.sky.zenithal import TAN

__all__ = ["TAN", "ETerms", "Projection", "SkyMatrix", "SkyRotation", "projection"]
