"""The step between two celestial reference systems. astropy defines them; we read off a matrix."""

from typing import Any

import astropy.coordinates as coordinates
import numpy as np
from astropy.coordinates.builtin_frames.fk4 import fk4_e_terms

from wcsgraph.errors import WcsError
from wcsgraph.transforms.base import Transform
from wcsgraph.transforms.sky.rotation import ETerms, SkyMatrix

# Those that share an origin and have no aberration, so that a matrix takes each to the others.
_FIXED_SYSTEMS = (
    coordinates.ICRS,
    coordinates.FK5,
    coordinates.FK4NoETerms,
    coordinates.Galactic,
    coordinates.Supergalactic,
    coordinates.BarycentricMeanEcliptic,
    coordinates.BarycentricTrueEcliptic,
    coordinates.CustomBarycentricEcliptic,
)


def steps_between(source: Any, target: Any) -> list[Transform]:
    """The steps on (longitude, latitude) in degrees: none between equal systems."""
    if source.is_equivalent_frame(target):
        return []
    (start, leave), (end, enter) = _without_e_terms(source), _without_e_terms(target)
    for system in (start, end):
        if type(system) not in _FIXED_SYSTEMS:
            raise WcsError(
                f"No fixed step leads from {source.name} to {target.name}, as {system.name} "
                "depends on an observer or on distance. Convert with SkyCoord.transform_to, or "
                "give the step a transform of your own."
            )
    axes = start.realize_frame(coordinates.CartesianRepresentation(np.eye(3)))
    if leave and hasattr(end, "equinox"):
        # astropy precesses FK4 to the target's equinox on the way, which is worth 5e-5 arcsec.
        axes = axes.transform_to(start.replicate_without_data(equinox=end.equinox))
    matrix = SkyMatrix(axes.transform_to(end).cartesian.xyz.value)
    return [*leave, matrix, *(step.inverse for step in enter)]


def _without_e_terms(system: Any) -> tuple[Any, list[Transform]]:
    if type(system) is not coordinates.FK4:
        return system, []
    plain = coordinates.FK4NoETerms(equinox=system.equinox, obstime=system.obstime)
    return plain, [ETerms(fk4_e_terms(system.equinox))]
