"""The mathematics: each transform is some parameters and one formula."""

from wcsgraph.transforms import distortions, foreign, optics, regions, sky, spectral, tables
from wcsgraph.transforms.arithmetic import Arithmetic, Constant
from wcsgraph.transforms.axes import Bounds, FixAxes, Identity, Remap
from wcsgraph.transforms.base import Transform
from wcsgraph.transforms.compound import Chain, Inverse, Stack
from wcsgraph.transforms.distortions import *
from wcsgraph.transforms.foreign import *
from wcsgraph.transforms.linear import Affine, Rotation, Scale, Shift
from wcsgraph.transforms.optics import *
from wcsgraph.transforms.regions import *
from wcsgraph.transforms.sky import *
from wcsgraph.transforms.spectral import *
from wcsgraph.transforms.tables import *

__all__ = [
    "Affine",
    "Arithmetic",
    "Bounds",
    "Chain",
    "Constant",
    "FixAxes",
    "Identity",
    "Inverse",
    "Remap",
    "Rotation",
    "Scale",
    "Shift",
    "Stack",
    "Transform",
]
__all__ += distortions.__all__
__all__ += foreign.__all__
__all__ += optics.__all__
__all__ += regions.__all__
__all__ += sky.__all__
__all__ += spectral.__all__
__all__ += tables.__all__
