"""`from_fits`: joins the WCSs of a header into one graph."""

from __future__ import annotations

import warnings
from typing import Any

from wcsgraph.errors import WcsError, WcsWarning
from wcsgraph.fits import sources
from wcsgraph.fits.celestial import in_degrees
from wcsgraph.fits.description import Description, describe, highest_axes
from wcsgraph.fits.groups import on_axes
from wcsgraph.fits.keywords import Keywords
from wcsgraph.fits.sip import asks_for_sip, read_sip
from wcsgraph.fits.world import world_stages
from wcsgraph.frames.base import Frame
from wcsgraph.frames.generic import GenericFrame, PixelFrame
from wcsgraph.graph.graph import FrameGraph
from wcsgraph.graph.steps import StepLike
from wcsgraph.transforms.linear import Affine, Scale, Shift


def from_fits(source: Any, hdu: Any = None, *, strict: bool = False) -> FrameGraph:
    """The graph of a FITS header, given as a path, a text file, a Header, an HDU or an HDUList."""
    with sources.opened(source, hdu) as found:
        keywords = Keywords(found.values, strict=strict)
        graph = _graph(keywords, found.hdus)
    for repair in keywords.repairs:
        warnings.warn(repair, WcsWarning, stacklevel=2)
    return graph


def _graph(keywords: Keywords, hdus: Any) -> FrameGraph:
    highest = highest_axes(keywords)
    primary = in_degrees(describe(keywords, "", highest.pop(""), hdus))
    n_axes = len(primary.axes)
    detector = undistorted = PixelFrame("detector", primary.shape, n_axes=n_axes)
    steps: list[StepLike] = []
    if asks_for_sip(primary):
        undistorted = PixelFrame("undistorted", n_axes=n_axes)
        steps.append((detector, on_axes([((0, 1), read_sip(primary))], n_axes), undistorted))
    steps += _branch(primary, undistorted)
    for letter, number in highest.items():
        try:
            alternate = in_degrees(describe(keywords, letter, number, hdus))
            steps += _branch(alternate, undistorted if asks_for_sip(alternate) else detector)
        except WcsError as error:
            keywords.repair(f"Alternate WCS {letter} is left out. {error}")
    return FrameGraph(steps, "detector", "world")


def _branch(description: Description, pixels: Frame) -> list[StepLike]:
    names = [f"q{axis.index + 1}" for axis in description.axes]
    here: Frame = GenericFrame(
        description.frame_name("intermediate_pixel"), "pix", axis_names=names
    )
    intermediate, onward = world_stages(description)
    steps: list[StepLike] = [
        (pixels, Shift(*(1 - description.crpix)) | Affine(description.pc), here)
    ]
    for transform, frame in [(Scale(*description.cdelt), intermediate), *onward]:
        steps.append((here, transform, frame))
        here = frame
    return steps
