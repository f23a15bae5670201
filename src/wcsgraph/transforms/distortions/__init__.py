"""Corrections within the plane of a detector or of a projection."""

from wcsgraph.transforms.distortions.polynomial import Polynomial
from wcsgraph.transforms.distortions.sip import SIP

__all__ = ["SIP", "Polynomial"]
