"""The SIP keywords."""

import re

import numpy as np

from wcsgraph.engine.primitives import FloatArray
from wcsgraph.fits.description import Description
from wcsgraph.fits.keywords import Keywords
from wcsgraph.transforms.distortions import SIP

HIGHEST_ORDER = 99

_TERM = re.compile(r"(A|B|AP|BP)_(\d\d?)_(\d\d?)")


def asks_for_sip(description: Description) -> bool:
    return any(axis.distortion == "SIP" for axis in description.axes)


def read_sip(description: Description) -> SIP:
    keywords = description.keywords
    a, b, ap, bp = (_polynomial(keywords, name) for name in ("A", "B", "AP", "BP"))
    stored = (ap, bp) if ap.any() or bp.any() else ()
    return SIP(a, b, description.crpix[:2] - 1, *stored, name="sip")


def _polynomial(keywords: Keywords, name: str) -> FloatArray:
    order = keywords.integer(f"{name}_ORDER", 0, most=HIGHEST_ORDER)
    terms = np.zeros((order + 1, order + 1))
    for match in keywords.matching(_TERM):
        if match[1] == name and int(match[2]) + int(match[3]) <= order:
            terms[int(match[2]), int(match[3])] = keywords.number(match[0], 0.0)
    return terms
