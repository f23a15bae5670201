"""The SIP keywords."""

import re

import numpy as np

from wcsgraph.engine.primitives import FloatArray
from wcsgraph.errors import WcsError
from wcsgraph.fits.description import Description
from wcsgraph.fits.distortions.choices import Choices
from wcsgraph.fits.header.keywords import Keywords
from wcsgraph.transforms.distortions.sip import SIP

HIGHEST_ORDER = 40

_TERM = re.compile(r"(A|B|AP|BP)_(\d{1,6})_(\d{1,6})")


def asks_for_sip(description: Description, choices: Choices) -> bool:
    """Without the suffix, it is forced only on the primary WCS and on celestial alternates."""
    if any(axis.distortion == "SIP" for axis in description.axes):
        return True
    may_be_forced = not description.letter or any(a.is_projected for a in description.axes)
    return choices.force_sip and may_be_forced and has_sip_terms(description.keywords)


def has_sip_terms(keywords: Keywords) -> bool:
    return any(match[1] in ("A", "B") for match in keywords.matching(_TERM))


def sip_axes(description: Description) -> tuple[int, int]:
    """The pixel axes of u and v: those that the marked world axes depend on, or the first two."""
    marked = [axis for axis in description.axes if axis.distortion == "SIP"]
    if len(description.axes) < 2:
        raise WcsError("SIP needs two axes, but there is only CTYPE1.")
    if len(marked) == 1:
        key = description.key("CTYPE", marked[0])
        description.keywords.repair(f"Only {key} ends in -SIP: it is applied to both axes.")
    rows = [axis.index for axis in marked or description.axes if marked or axis.is_projected]
    used = np.flatnonzero(description.pc[rows].any(axis=0)).tolist()
    return (used[0], used[1]) if len(used) == 2 else (0, 1)


def read_sip(description: Description, axes: tuple[int, int]) -> SIP | None:
    keywords = description.keywords
    if not has_sip_terms(keywords) and keywords.first("A_ORDER", "B_ORDER") is None:
        keywords.repair("CTYPE ends in -SIP, but there is no A_ORDER or term: none is applied.")
        return None
    a, b, ap, bp = (_polynomial(keywords, name) for name in ("A", "B", "AP", "BP"))
    stored = {"ap": ap, "bp": bp} if ap.any() or bp.any() else {}
    origin = description.crpix[list(axes)] - 1
    return SIP(a, b, origin, **stored, name=description.frame_name("sip"))


def _polynomial(keywords: Keywords, name: str) -> FloatArray:
    given = {(int(m[2]), int(m[3])): m[0] for m in keywords.matching(_TERM) if m[1] == name}
    order_key = f"{name}_ORDER"
    order = keywords.integer(order_key, HIGHEST_ORDER, most=HIGHEST_ORDER)
    terms = {powers: keywords.number(key, 0.0) for powers, key in given.items()}
    beyond = [given[powers] for powers, term in terms.items() if term and sum(powers) > order]
    if name in ("A", "B"):  # the stored inverse is only a first guess
        if beyond:
            keywords.repair(f"{beyond[0]} and any other term above {order_key} is not applied.")
        if order_key not in keywords:
            keywords.repair(f"{order_key} is missing: any terms that are given are applied.")
    kept = [powers for powers in terms if sum(powers) <= order]
    degree = order if order_key in keywords else max(map(sum, kept), default=0)
    array = np.zeros((degree + 1, degree + 1))
    for powers in kept:
        array[powers] = terms[powers]
    return array
