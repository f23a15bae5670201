"""The parts of an instrument: surfaces, distortion, rays, gratings and glass."""

from wcsgraph.transforms.optics.dispersers import Grating, GratingWavelength, Snell
from wcsgraph.transforms.optics.glass import Sellmeier, SellmeierZemax
from wcsgraph.transforms.optics.grism import SlitlessTrace
from wcsgraph.transforms.optics.radial import RadialDistortion
from wcsgraph.transforms.optics.rays import RayRotation
from wcsgraph.transforms.optics.surfaces import Chebyshev, Hermite, Legendre, Zernike
from wcsgraph.transforms.optics.vectors import (
    CartesianToSpherical,
    DirectionCosines,
    RotationSequence,
    SphericalToCartesian,
    UnitVector,
    VelocityAberration,
)

__all__ = [
    "CartesianToSpherical",
    "Chebyshev",
    "DirectionCosines",
    "Grating",
    "GratingWavelength",
    "Hermite",
    "Legendre",
    "RadialDistortion",
    "RayRotation",
    "RotationSequence",
    "Sellmeier",
    "SellmeierZemax",
    "SlitlessTrace",
    "Snell",
    "SphericalToCartesian",
    "UnitVector",
    "VelocityAberration",
    "Zernike",
]
