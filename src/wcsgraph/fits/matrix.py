"""The linear part of a WCS, in whichever of PC, CD or CROTA the header gives it."""

import re

import numpy as np

from wcsgraph.engine.primitives import FloatArray
from wcsgraph.errors import WcsError
from wcsgraph.fits.keywords import Keywords
from wcsgraph.transforms.linear import Rotation, is_singular

_ELEMENT = re.compile(r"(PC|CD)(\d\d?)_(\d\d?)([A-Z]?)")


def read_matrix(
    keywords: Keywords, letter: str, n_axes: int, rotated: tuple[int, int]
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """CRPIX, PC and CDELT. A CD matrix is split so that the rows of PC have unit length."""
    numbers = range(1, n_axes + 1)
    crpix = np.array([keywords.number(f"CRPIX{j}{letter}", 0.0) for j in numbers])
    elements: dict[str, dict[tuple[int, int], float]] = {"PC": {}, "CD": {}}
    for match in keywords.matching(_ELEMENT):
        if match[4] == letter:
            elements[match[1]][int(match[2]) - 1, int(match[3]) - 1] = keywords.number(
                match[0], 0.0
            )

    form = "CD" if elements["CD"] and not elements["PC"] else "PC"
    matrix = np.zeros((n_axes, n_axes)) if form == "CD" else np.eye(n_axes)
    for place, value in elements[form].items():
        matrix[place] = value
    if is_singular(matrix):
        raise WcsError(f"The {form}i_j{letter} matrix is singular: {matrix.tolist()}.")
    if form == "CD":
        cdelt = np.linalg.norm(matrix, axis=1) * np.where(np.diag(matrix) < 0, -1, 1)
        return crpix, matrix / cdelt[:, None], cdelt

    cdelt = np.array([keywords.number(f"CDELT{i}{letter}", 1.0) for i in numbers])
    if not cdelt.all():
        raise WcsError(f"CDELT{np.argmin(abs(cdelt)) + 1}{letter} is zero: correct the header.")
    angle = keywords.number(f"CROTA{rotated[1] + 1}{letter}", 0.0)
    if angle and not elements["PC"] and n_axes > 1:
        scales = cdelt[list(rotated)]
        matrix[np.ix_(rotated, rotated)] = (
            Rotation(angle)._affine_form()[0] * scales / scales[:, None]
        )
    return crpix, matrix, cdelt
