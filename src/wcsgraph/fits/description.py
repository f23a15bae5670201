"""One WCS of a header, the primary or an alternate, as plain data (FITS Paper I)."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any

from wcsgraph.engine.primitives import FloatArray
from wcsgraph.fits.keywords import Keywords
from wcsgraph.fits.matrix import read_matrix
from wcsgraph.transforms.base import Transform

MOST_AXES = 99

_AXIS_KEYWORD = re.compile(
    r"(?:C(?:TYPE|UNIT|RVAL|RPIX|DELT)([1-9]\d?)|(?:PC|CD)(\d\d?)_(\d\d?))([A-Z]?)"
)
_PARAMETER = re.compile(r"P([VS])([1-9]\d?)_(\d\d?)([A-Z]?)")


@dataclass(frozen=True)
class Axis:
    """The keywords of one world axis, without their number and letter."""

    #: Counted from 0.
    index: int
    ctype: str
    cunit: str
    crval: float
    cname: str = ""
    pv: dict[int, float] = field(default_factory=dict)
    ps: dict[int, str] = field(default_factory=dict)

    @property
    def kind(self) -> str:
        """``RA`` in ``RA---TAN-SIP``, and all of a type that is not in the 4-3 form."""
        return (self.ctype[:4].rstrip("-") if self.algorithm else self.ctype).upper()

    @property
    def algorithm(self) -> str:
        """``TAN`` in ``RA---TAN-SIP``, and blank for a linear axis."""
        in_form = self.ctype[4:5] == "-" and self.ctype[8:9] in ("", "-")
        return self.ctype[5:8].strip(" -").upper() if in_form else ""

    @property
    def distortion(self) -> str:
        """``SIP`` in ``RA---TAN-SIP``."""
        return self.ctype[9:].upper() if self.algorithm else ""


@dataclass(frozen=True)
class Description:
    """``intermediate = cdelt * (pc @ (pixel - crpix))``, with `crpix` counted from 1."""

    #: Blank for the primary WCS.
    letter: str
    axes: tuple[Axis, ...]
    crpix: FloatArray
    pc: FloatArray
    cdelt: FloatArray
    #: The lengths of the image's axes, if the header has them.
    shape: tuple[int, ...] | None
    #: The whole header, for what only one builder needs, and the HDUs that may hold its tables.
    keywords: Keywords
    hdus: Any = None
    #: A correction to (longitude, latitude) in the plane of projection, in degrees, such as TPV.
    plane_distortion: Transform | None = None

    def key(self, root: str, axis: Axis | None = None) -> str:
        """The keyword of this WCS, such as ``CTYPE2A`` or ``LONPOLEA``."""
        return f"{root}{'' if axis is None else axis.index + 1}{self.letter}"

    def frame_name(self, name: str) -> str:
        return f"{name}_{self.letter}" if self.letter else name


def highest_axes(keywords: Keywords) -> dict[str, int]:
    """For the primary WCS and each alternate, the highest axis number in its keywords."""
    highest = {"": 0}
    for match in keywords.matching(_AXIS_KEYWORD):
        *numbers, letter = match.groups()
        highest[letter] = max(highest.get(letter, 0), *(int(n) for n in numbers if n))
    return dict(sorted(highest.items()))


def describe(keywords: Keywords, letter: str, highest: int, hdus: Any) -> Description:
    naxis = keywords.integer("NAXIS", 0, most=999)
    n_axes = max(naxis, keywords.integer(f"WCSAXES{letter}", 0, most=MOST_AXES), highest)
    axes = tuple(_axis(keywords, index, letter) for index in range(n_axes))
    for match in keywords.matching(_PARAMETER):
        kind, number, m, of_letter = match.groups()
        if of_letter == letter and int(number) <= n_axes:
            axis = axes[int(number) - 1]
            if kind == "V":
                axis.pv[int(m)] = keywords.number(match[0], 0.0)
            else:
                axis.ps[int(m)] = keywords.text(match[0])
    lengths = [keywords.integer(f"NAXIS{j + 1}", 0, most=2**62) for j in range(naxis)]
    shape = (*lengths, *[1] * (n_axes - naxis)) if lengths and all(lengths) else None
    crpix, pc, cdelt = read_matrix(keywords, letter, n_axes, _rotated_pair(axes))
    return Description(letter, axes, crpix, pc, cdelt, shape, keywords, hdus)


def _axis(keywords: Keywords, index: int, letter: str) -> Axis:
    suffix = f"{index + 1}{letter}"
    return Axis(
        index,
        ctype=keywords.text(f"CTYPE{suffix}"),
        cunit=keywords.text(f"CUNIT{suffix}"),
        crval=keywords.number(f"CRVAL{suffix}", 0.0),
        cname=keywords.text(f"CNAME{suffix}"),
    )


def is_longitude(axis: Axis) -> bool:
    return bool(re.fullmatch(r"RA|AZ|.LON|..LN", axis.kind))


def is_latitude(axis: Axis) -> bool:
    return bool(re.fullmatch(r"DEC|EL|.LAT|..LT", axis.kind))


def _rotated_pair(axes: tuple[Axis, ...]) -> tuple[int, int]:
    """The axes that CROTA turns: longitude and latitude, or else the first two."""
    pair = [axis.index for test in (is_longitude, is_latitude) for axis in axes if test(axis)]
    return (pair[0], pair[1]) if len(pair) == 2 else (0, 1)
