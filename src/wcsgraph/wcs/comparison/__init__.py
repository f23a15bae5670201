"""What differs between two graphs or WCSs, and how far it moves the coordinates."""

from wcsgraph.wcs.comparison.changes import Change
from wcsgraph.wcs.comparison.displacement import Displacement, Spread
from wcsgraph.wcs.comparison.result import Comparison
from wcsgraph.wcs.comparison.routes import compare

__all__ = ["Change", "Comparison", "Displacement", "Spread", "compare"]
