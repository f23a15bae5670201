"""From live gwcs and astropy.modeling objects."""

from typing import Any

from wcsgraph.graph.graph import FrameGraph
from wcsgraph.transforms.base import Transform


def from_gwcs(wcs: Any) -> FrameGraph:
    raise NotImplementedError


def from_astropy(model: Any) -> Transform:
    raise NotImplementedError
