"""Spectral axes: conversions between their variables, dispersion laws, and FITS's tables."""

from wcsgraph.transforms.spectral.conversion import SpectralConversion
from wcsgraph.transforms.spectral.orders import SpectralOrders
from wcsgraph.transforms.spectral.sampling import GrismAxis, LogAxis, SpectralAxis
from wcsgraph.transforms.spectral.tabular import TabularAxes

__all__ = [
    "GrismAxis",
    "LogAxis",
    "SpectralAxis",
    "SpectralConversion",
    "SpectralOrders",
    "TabularAxes",
]
