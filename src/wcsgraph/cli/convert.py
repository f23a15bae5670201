"""``wcsgraph convert``."""

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from wcsgraph.cli import options, output
from wcsgraph.cli.running import FAILED
from wcsgraph.cli.saving import SUFFIXES, Format, format_of, require_free, save
from wcsgraph.errors import WcsError

if TYPE_CHECKING:
    from wcsgraph.cli.selectors import Selector


def convert(
    files: Annotated[
        list[str],
        Argument(
            metavar="FILE",
            help=f"{options.SELECTOR} The last is the destination.",
            show_default=False,
        ),
    ],
    destination: Annotated[
        str | None,
        Option("--output", "-o", metavar="PATH", help="The destination, if it does not come last."),
    ] = None,
    format: Annotated[
        Format | None, Option(help="By default, what the destination's name ends in, or asdf.")
    ] = None,
    tolerance: options.FitsTolerance = 0.01,
    source: options.Source = None,
    target: options.Target = None,
    shape: options.Shape = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Save a WCS as wcsgraph's ASDF, as gwcs's ASDF, or as a FITS header.

    No image is copied. A folder gets a file for each WCS of each input.

    \b
    Examples:
      wcsgraph convert 'image.fits[SCI,2]' chip2.asdf
      wcsgraph convert jwst_cal.asdf approximate.fits --tolerance 0.05
      wcsgraph convert *.fits converted/ --format gwcs
    """
    from wcsgraph.cli.selectors import Selector, every_wcs, only

    if destination is None:
        files, destination = (files[:-1], files[-1]) if files[1:] else (files, ".")
    place = Path(destination).expanduser()
    is_folder = place.is_dir() or destination.endswith(("/", "\\"))
    if files[1:] and not is_folder:
        raise WcsError(
            f"Several files need a folder to go to, as in converted/, not {destination}."
        )
    format = format or (Format.asdf if is_folder else format_of(place))
    # Names that are made up here must not fall on an input, or on each other.
    taken = {Selector.of(file).path.resolve() for file in files} if is_folder else set()
    reports = []
    with output.progress(
        "Converting", wanted=len(files) > 1 and not sys.stdout.isatty()
    ) as advance:
        for done, file in enumerate(files):
            advance(done / len(files))
            for found in every_wcs(file, embedded_only=True) if is_folder else [only(file)]:
                path = place / _name(found.selector, format) if is_folder else place
                report = {"wcs": str(found.selector), "output": str(path), "error": None}
                reports.append(report)
                try:
                    graph = options.with_shape(found.usable().with_ends(source, target), shape)
                    if path.resolve() in taken:
                        raise WcsError(f"{path} is an input, or another's output: name the file.")
                    require_free(path, overwrite)
                    if is_folder:
                        place.mkdir(parents=True, exist_ok=True)
                    save(graph, path, format, tolerance, overwrite)
                except WcsError as error:
                    report.update(output=None, error=output.reworded(str(error)))
                    output.error(str(error) if found.error else f"{found.selector}: {error}")
                    continue
                taken.add(path.resolve())
                if not json:
                    output.say(f"{found.selector} -> {path}")
    if json:
        output.say_json(reports)
    raise Exit(FAILED if any(report["error"] for report in reports) else 0)


def _name(selector: "Selector", format: Format) -> str:
    """``image.fits.gz[SCI,2]`` gives ``image_SCI_2.asdf``."""
    stem = Path(re.sub(r"\.(gz|bz2|xz|fz)$", "", selector.path.name)).stem
    inside = re.sub(r"[^\w-]+", "_", selector.inside or "")
    return f"{stem}{'_' * bool(inside)}{inside}{SUFFIXES[format][0]}"
