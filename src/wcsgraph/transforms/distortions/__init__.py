"""Corrections within the plane of a detector or of a projection."""

from wcsgraph.transforms.distortions.correction import Correction, Summed
from wcsgraph.transforms.distortions.polynomial import Polynomial
from wcsgraph.transforms.distortions.powers import PowerSum
from wcsgraph.transforms.distortions.sip import SIP
from wcsgraph.transforms.distortions.tpv import TPV

__all__ = ["SIP", "TPV", "Correction", "Polynomial", "PowerSum", "Summed"]
