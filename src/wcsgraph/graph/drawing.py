"""A graph as shapes and words, and those as SVG. Matplotlib draws the same ones."""

from __future__ import annotations

from html import escape
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from wcsgraph.graph.layout import FONT_SIZE, LINE_HEIGHT, PADDING, Box, Line, Point, layout
from wcsgraph.graph.outline import outline

if TYPE_CHECKING:
    from wcsgraph.graph.graph import FrameGraph

# By whether a thing is on the default route.
_STROKE = {True: "#1f5fa8", False: "#7b828a"}
_FRAME_FILL = {True: "#e1edfb", False: "#f0f1f3"}
_ARROW_LENGTH = 7.0
_SHEET_OFFSET = 3.0


class Curve(NamedTuple):
    """A start, and then three points for each cubic Bézier piece."""

    points: list[Point]
    colour: str
    #: The corners of the triangle at its end, if it has one.
    head: list[Point]


class Rectangle(NamedTuple):
    left: float
    top: float
    width: float
    height: float
    radius: float
    fill: str
    stroke: str


class Words(NamedTuple):
    """One line of text, by the middle of its baseline."""

    x: float
    y: float
    text: str
    bold: bool
    colour: str


class Drawing(NamedTuple):
    width: float
    height: float
    curves: list[Curve]
    rectangles: list[Rectangle]
    words: list[Words]


def draw(graph: FrameGraph) -> Drawing:
    """Frames are shaded and steps are white. The default route is blue."""
    placed = layout(outline(graph))
    return Drawing(
        placed.width,
        placed.height,
        [_curve(line) for line in sorted(placed.lines, key=lambda line: line.on_default_route)],
        [rectangle for box in placed.boxes for rectangle in _rectangles(box)],
        [words for box in placed.boxes for words in _words(box)],
    )


def _curve(line: Line) -> Curve:
    corners, head = list(line.points), []
    if line.ends_at_frame:
        x, tip = corners[-1]
        way = 1 if tip > corners[0][1] else -1
        base = tip - way * _ARROW_LENGTH
        head = [(x, tip), (x - _ARROW_LENGTH / 2, base), (x + _ARROW_LENGTH / 2, base)]
        # The line must have straightened before it meets the head.
        corners[-2:] = [(x, corners[-2][1] - way * _ARROW_LENGTH), (x, base)]
    points = corners[:1]
    for (x0, y0), (x1, y1) in pairwise(corners):
        points += [(x0, (y0 + y1) / 2), (x1, (y0 + y1) / 2), (x1, y1)]
    return Curve(points, _STROKE[line.on_default_route], head)


def _rectangles(box: Box) -> list[Rectangle]:
    """A box that stands for many is a pile of sheets."""
    is_frame, on_route = box.node.kind == "frame", box.node.on_default_route
    style = (2.0, _FRAME_FILL[on_route]) if is_frame else (10.0, "#ffffff")
    offsets = [2 * _SHEET_OFFSET, _SHEET_OFFSET, 0] if box.node.copies > 1 else [0]
    return [
        Rectangle(box.left + offset, box.top, box.width, box.height, *style, _STROKE[on_route])
        for offset in offsets
    ]


def _words(box: Box) -> list[Words]:
    x, baseline = box.left + box.width / 2, box.top + PADDING / 2 + 0.76 * LINE_HEIGHT
    titles = [box.node.kind == "frame" and k == 0 for k in range(len(box.node.lines))]
    return [
        Words(x, baseline + k * LINE_HEIGHT, text, is_title, "#111111" if is_title else "#3a4047")
        for k, (text, is_title) in enumerate(zip(box.node.lines, titles, strict=True))
    ]


def to_svg(graph: FrameGraph) -> str:
    """It has no identifiers or style sheet, which would clash with others in one notebook."""
    width, height, curves, rectangles, words = draw(graph)
    elements = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}" height="{height:.0f}" '
        f'viewBox="0 0 {width:.0f} {height:.0f}" font-size="{FONT_SIZE:g}" text-anchor="middle" '
        'font-family="DejaVu Sans Mono, Menlo, Consolas, monospace" role="img">',
        f"<title>{escape(repr(graph))}</title>",
        f'<rect width="{width:.0f}" height="{height:.0f}" fill="#ffffff"/>',
    ]
    for points, colour, head in curves:
        path = f"M {_listed(points[:1])} C {_listed(points[1:])}"
        elements.append(f'<path d="{path}" fill="none" stroke="{colour}"/>')
        elements += [f'<polygon points="{_listed(head)}" fill="{colour}"/>'] if head else []
    elements += [
        f'<rect x="{r.left:.1f}" y="{r.top:.1f}" width="{r.width:.1f}" height="{r.height:.1f}" '
        f'rx="{r.radius:g}" fill="{r.fill}" stroke="{r.stroke}"/>'
        for r in rectangles
    ]
    elements += [
        f'<text x="{w.x:.1f}" y="{w.y:.1f}" fill="{w.colour}" '
        f'font-weight="{"bold" if w.bold else "normal"}">{escape(w.text)}</text>'
        for w in words
    ]
    return "\n".join([*elements, "</svg>"])


def _listed(points: list[Point]) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
