"""Fits a graph's parameters to stars, lines, or any other matched points."""

from wcsgraph.calibrate.fitting import fit
from wcsgraph.calibrate.from_points import fit_wcs
from wcsgraph.calibrate.matches import Matches
from wcsgraph.calibrate.pointing import fit_pointing
from wcsgraph.calibrate.result import FitResult
from wcsgraph.calibrate.terms import Terms
from wcsgraph.calibrate.unknowns import Tied

__all__ = ["FitResult", "Matches", "Terms", "Tied", "fit", "fit_pointing", "fit_wcs"]
