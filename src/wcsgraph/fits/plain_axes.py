"""STOKES, and the linear axes that no convention covers (FITS Paper I)."""

from __future__ import annotations

import re
from collections.abc import Sequence

import astropy.units as u
import numpy as np

from wcsgraph.errors import WcsError
from wcsgraph.fits.description import Axis, Description
from wcsgraph.fits.groups import Group, linear_group
from wcsgraph.frames.stokes import StokesFrame
from wcsgraph.transforms.linear import Shift
from wcsgraph.transforms.sky.projection import PROJECTIONS

# Such as RA--TAN or DEC-TAN: a projection is meant, though the type is not in the 4-3 form.
_MISSHAPEN = re.compile(r"(RA|DEC|.LON|.LAT|..LN|..LT)[-_ ]*([A-Z]{3})(\b.*|_?SIP)")
_OTHER_PROJECTIONS = ("NCP", "GLS", "TPV", "TNX", "ZPX")


def stokes_groups(description: Description, free: Sequence[Axis]) -> list[Group]:
    groups = []
    for axis in (axis for axis in free if axis.ctype.upper() == "STOKES"):
        (pixel_axes,) = np.nonzero(description.pc[axis.index])
        if np.count_nonzero(description.pc[:, pixel_axes]) > 1:
            raise WcsError(
                f"{description.key('CTYPE', axis)} = 'STOKES' takes whole numbers only, so the PC "
                "or CD matrix must not mix it with another axis: correct the header."
            )
        frame = StokesFrame(description.frame_name("stokes"))
        groups.append(Group((axis.index,), (u.one,), Shift(axis.crval), (frame,)))
    return groups


def linear_groups(description: Description, free: Sequence[Axis]) -> list[Group]:
    """Whatever is left. To take a projection for linear would give wrong positions."""
    for axis in free:
        card = description.ctype_card(axis)
        misshapen = _MISSHAPEN.fullmatch(axis.ctype.upper())
        if axis.is_projected or _is_projection(misshapen[2] if misshapen else axis.algorithm):
            raise WcsError(
                f"{card} is not read: a projection needs a longitude and a latitude, written as "
                "in 'RA---TAN' and 'DEC--TAN'."
            )
        if axis.algorithm:
            description.keywords.repair(f"{card} has an unknown algorithm, and is taken as linear.")
    return [linear_group(description, axis) for axis in free]


def _is_projection(code: str) -> bool:
    return code in PROJECTIONS or code in _OTHER_PROJECTIONS
