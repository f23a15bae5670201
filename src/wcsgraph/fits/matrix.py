"""The linear part of a WCS, in whichever of PC, CD or CROTA the header gives it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wcsgraph.engine.primitives import FloatArray
from wcsgraph.errors import WcsError
from wcsgraph.fits.keywords import Keywords
from wcsgraph.fits.units import stated_unit
from wcsgraph.transforms.linear import Rotation, is_singular

if TYPE_CHECKING:
    from wcsgraph.fits.description import Axis

_ELEMENT = re.compile(r"(PC|CD)(?:(\d{1,3})_(\d{1,3})|(0\d\d)(0\d\d))([A-Z]?)")


class Element(NamedTuple):
    key: str
    form: str
    letter: str
    #: The row and the column, counted from 0.
    place: tuple[int, int]


class Linear(NamedTuple):
    pc: FloatArray
    cdelt: FloatArray
    #: Whether these are the parts of a CD matrix, split so that the rows of `pc` have unit length.
    from_cd: bool = False


def elements(keywords: Keywords) -> Iterator[Element]:
    """Those of every WCS, written as PC1_2 or, in the drafts of the standard, as PC001002."""
    for match in keywords.matching(_ELEMENT):
        row, column = int(match[2] or match[4]), int(match[3] or match[5])
        if row and column:
            yield Element(match[0], match[1], match[6], (row - 1, column - 1))


def read_matrix(
    keywords: Keywords, letter: str, axes: Sequence[Axis], rotated: tuple[int, int]
) -> Linear:
    """`rotated` has the axes that CROTA turns. The angle is that of the second."""
    pc, cd = (_of_form(keywords, letter, form) for form in ("PC", "CD"))
    use_cd = bool(cd)
    if pc and cd:
        # Without CDELT, or as drafts wrote it, PC is only a note on the rotation.
        has_scale = any(f"CDELT{row + 1}{letter}" in keywords for row, _ in cd)
        use_cd = not has_scale or not any("_" in key for key in pc.values())
        keywords.repair(
            f"{min(cd.values())} and {min(pc.values())} are both given, which FITS forbids: "
            f"{'CD' if use_cd else 'PC'} is used."
        )
    if use_cd:
        return _from_cd(keywords, letter, axes, _filled(keywords, cd, np.zeros((len(axes),) * 2)))

    cdelt = np.array([_scale(keywords, letter, axis) for axis in axes])
    matrix = _filled(keywords, pc, np.eye(len(axes)))
    _require_inverse(matrix, f"PCi_j{letter}")
    if len(axes) < 2:
        return Linear(matrix, cdelt)
    block, key = np.ix_(rotated, rotated), f"CROTA{rotated[1] + 1}{letter}"
    angle = _stated_angle(keywords, key) if pc else _angle(keywords, letter, axes, rotated)
    if angle:
        turn = _turn(angle, [axes[k] for k in rotated], cdelt[list(rotated)])
        if not pc:
            matrix[block] = turn
        elif not np.allclose(turn, matrix[block], rtol=0, atol=1e-3):
            keywords.repair(f"{key} = {angle:g} disagrees with the PC matrix, which is used.")
    return Linear(matrix, cdelt)


def _of_form(keywords: Keywords, letter: str, form: str) -> dict[tuple[int, int], str]:
    """The keyword for each place. Where one is written in two ways, today's way wins."""
    own = [e for e in elements(keywords) if e.form == form and e.letter == letter]
    return {e.place: e.key for e in sorted(own, key=lambda e: "_" in e.key)}


def _filled(keywords: Keywords, keys: dict[tuple[int, int], str], matrix: FloatArray) -> FloatArray:
    for place, key in keys.items():
        matrix[place] = keywords.number(key, matrix[place])
    return matrix


def _require_inverse(matrix: FloatArray, name: str) -> None:
    if is_singular(matrix):
        raise WcsError(f"The {name} matrix is singular: {matrix.tolist()!r:.300}.")


def _from_cd(keywords: Keywords, letter: str, axes: Sequence[Axis], cd: FloatArray) -> Linear:
    for axis in axes if cd.any() else ():
        k, number = axis.index, axis.index + 1
        if not (cd[k].any() or cd[:, k].any() or axis.is_projected):
            cd[k, k] = keywords.number(f"CDELT{number}{letter}", 1.0) or 1.0
            keywords.repair(
                f"Row {number} of CD is all zero: CD{number}_{number}{letter} is taken as "
                f"{cd[k, k]:g}."
            )
    _require_inverse(cd, f"CDi_j{letter}")
    cdelt = np.hypot.reduce(abs(cd), axis=1) * np.where(np.diag(cd) < 0, -1, 1)
    return Linear(cd / cdelt[:, None], cdelt, from_cd=True)


def _scale(keywords: Keywords, letter: str, axis: Axis) -> float:
    key = f"CDELT{axis.index + 1}{letter}"
    if scale := keywords.number(key, 1.0):
        return scale
    if axis.is_projected or keywords.number(f"NAXIS{axis.index + 1}", 1.0) != 1:
        raise WcsError(f"{key} is zero, so all pixels are at one place: correct the header.")
    keywords.repair(f"{key} is zero on an axis of one pixel, and is taken as 1.")
    return 1.0


def _stated_angle(keywords: Keywords, key: str) -> float:
    """An angle that is not needed, and so may be unreadable."""
    value = keywords.value(key)
    return value if isinstance(value, int | float) else 0.0


def _angle(keywords: Keywords, letter: str, axes: Sequence[Axis], pair: tuple[int, int]) -> float:
    other, usual = (f"CROTA{k + 1}{letter}" for k in pair)
    angle = keywords.number(usual, 0.0)
    if usual not in keywords and (angle := keywords.number(other, 0.0)):
        keywords.repair(f"{other} = {angle:g} is used as the rotation, which belongs in {usual}.")
    for key in [f"CROTA{letter}", *(f"CROTA{axis.index + 1}{letter}" for axis in axes)]:
        if (stated := _stated_angle(keywords, key)) and abs(stated - angle) > 1e-6:
            keywords.repair(f"{key} = {stated:g} is not applied: the rotation is that of {usual}.")
    return angle


def _turn(angle: float, pair: Sequence[Axis], scales: FloatArray) -> FloatArray:
    """The rotation comes after the scaling, and PC before it."""
    if pair[0].cunit != pair[1].cunit:
        first, second = (stated_unit(a.cunit or ("deg" if a.is_projected else "")) for a in pair)
        if first.is_equivalent(second):
            scales = scales * [first.to(second), 1]
    return Rotation(angle)._affine_form()[0] * scales / scales[:, None]
