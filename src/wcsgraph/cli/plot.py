"""``wcsgraph plot``."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option

from wcsgraph.cli import options, pictures
from wcsgraph.errors import WcsError


class Kind(StrEnum):
    graph = "graph"
    distortion = "distortion"
    area = "area"
    footprints = "footprints"
    difference = "difference"


def plot(
    files: options.Files,
    path: Annotated[
        Path, Option("--output", "-o", metavar="FILE", help="A .png, .pdf or .svg file.")
    ],
    kind: Annotated[Kind, Option(help="What to draw.")] = Kind.graph,
    labels: Annotated[bool, Option("--labels", help="Write its name in each footprint.")] = False,
    source: options.Source = None,
    target: options.Target = None,
    shape: options.Shape = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Draw the frames, the distortion, the pixel area, footprints, or the difference of two.

    \b
    Examples:
      wcsgraph plot image.fits -o frames.svg
      wcsgraph plot 'image.fits[SCI,2]' --kind distortion -o distortion.png
      wcsgraph plot *.fits --kind footprints -o mosaic.pdf
      wcsgraph plot old.asdf new.asdf --kind difference -o change.png
    """
    from wcsgraph import plot as draw
    from wcsgraph.cli.selectors import every_wcs, only

    needed = 2 if kind is Kind.difference else 1
    if kind is not Kind.footprints and len(files) != needed:
        raise WcsError(f"--kind {kind} takes {'two files' if needed == 2 else 'one file'}.")
    pictures.prepare(path, overwrite)
    if kind is Kind.footprints:
        found = [each for file in files for each in every_wcs(file, embedded_only=True)]
    else:
        found = list(map(only, files))
    graphs = [options.with_shape(each.usable().with_ends(source, target), shape) for each in found]
    if kind is Kind.footprints:
        # The HDUs of one chip, such as SCI and ERR, give one outline, under the first name.
        names = {
            graph: str(each.selector)
            for each, graph in reversed([*zip(found, graphs, strict=True)])
        }
        ax = draw.footprints({names[graph]: graph for graph in graphs}, labels=labels)
    elif kind is Kind.difference:
        ax = draw.difference(graphs[0], graphs[1])
    elif kind is Kind.distortion:
        ax = draw.distortion(graphs[0])
    else:
        ax = (draw.pixel_area if kind is Kind.area else draw.graph)(graphs[0])
    pictures.save(ax, path, overwrite)
