"""The distortion conventions, by where they act.

`pixels` arranges those before the linear step: SIP, Paper IV's prior functions and HST's tables.
`paper4` also reads the sequent ones. `plane` reads those in the plane of projection: TPV, TNX, ZPX,
and the plate solutions that `plates` has put in those terms.
"""

from wcsgraph.fits.distortions.choices import Choices
from wcsgraph.fits.distortions.paper4 import sequent
from wcsgraph.fits.distortions.pixels import Corrections
from wcsgraph.fits.distortions.plane import in_plane
from wcsgraph.fits.distortions.plates import with_plate_solution

__all__ = ["Choices", "Corrections", "in_plane", "sequent", "with_plate_solution"]
