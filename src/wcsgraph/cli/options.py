"""The options that several commands share."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from wcsgraph.errors import WcsError

if TYPE_CHECKING:
    from wcsgraph.graph.graph import FrameGraph

SELECTOR = (
    "A FITS, header or ASDF file. Choose a WCS as in 'a.fits[SCI,2]' or 'a.asdf\\[meta.wcs]'."
)

Files = Annotated[list[str], Argument(metavar="FILE", help=SELECTOR, show_default=False)]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace a file that exists.")]
Source = Annotated[
    str | None, Option("--from", metavar="FRAME", help="Where to start, if not at the detector.")
]
Target = Annotated[
    str | None, Option("--to", metavar="FRAME", help="Where to end, if not in the world.")
]
Via = Annotated[
    str | None, Option(metavar="FRAME,...", help="Frames to pass, where there are several routes.")
]
Shape = Annotated[
    str | None, Option(metavar="NX,NY", help="The detector's size, where the file gives none.")
]
Origin = Annotated[
    int,
    Option(min=0, max=1, help="The first pixel's centre: 1 in FITS, DS9 and IRAF."),
]
Columns = Annotated[
    str | None,
    Option(metavar="NAME,...", help="The table's coordinates, if not named after the axes."),
]
Units = Annotated[
    str | None,
    Option(metavar="UNIT,...", help="The units of the input, one for each axis, as in hour,deg."),
]
DecimalComma = Annotated[
    bool, Option("--decimal-comma", help="Read 1,234 as 1.234 where the table leaves that open.")
]
FitsTolerance = Annotated[
    float, Option(min=0, metavar="PIXELS", help="How far a FITS header may be from the WCS.")
]


def listed(text: str | None) -> list[str] | None:
    if text is None:
        return None
    return [item.strip() for item in text.split(",")] if text else []


def one_each(text: str | None, option: str, names: list[str]) -> list[str] | None:
    """The items of an option that has one for each axis."""
    items = listed(text)
    if items is not None and len(items) != len(names):
        raise WcsError(f"{option} needs one item for each of {','.join(names)}, not {text!r}.")
    return items


def as_shape(text: str | None) -> tuple[int, ...] | None:
    if text is None:
        return None
    if not re.fullmatch(r"[1-9]\d{0,11}( *[,x] *[1-9]\d{0,11})*", text):
        raise WcsError(f"--shape is the length of each axis, as in 2048,1024, not {text!r}.")
    return tuple(map(int, re.split("[,x]", text)))


def with_shape(graph: FrameGraph, text: str | None) -> FrameGraph:
    """The graph, with --shape on the frame that its default route starts from."""
    shape, frame = as_shape(text), graph.frames[graph.source]
    if shape is None:
        return graph
    if not hasattr(frame, "shape") or len(shape) != frame.n_axes:
        raise WcsError(f"--shape {text} does not fit {frame!r}: it is for each axis of a detector.")
    return graph.replace_frame(frame.replace(shape=shape))
