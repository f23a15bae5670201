"""``wcsgraph transform``."""

import re
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from wcsgraph.cli import options, output
from wcsgraph.errors import WcsError
from wcsgraph.writing import atomic_write, require_free


def transform(
    file: Annotated[str, Argument(metavar="FILE", help=options.SELECTOR, show_default=False)],
    values: Annotated[
        list[str] | None,
        Argument(
            metavar="VALUE",
            help="One for each axis of each point. With none, points come from --table or stdin.",
            show_default=False,
        ),
    ] = None,
    table: Annotated[
        str | None, Option(metavar="FILE", help="Points in CSV, ECSV, FITS or Parquet.")
    ] = None,
    path: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", help="Write a table, in the format of its name."),
    ] = None,
    source: options.Source = None,
    target: options.Target = None,
    via: options.Via = None,
    inverse: Annotated[
        bool, Option("--inverse", help="Go the other way: from the world to pixels.")
    ] = False,
    origin: options.Origin = 0,
    columns: options.Columns = None,
    units: options.Units = None,
    names: Annotated[
        str | None, Option(metavar="NAME,...", help="The names of the new columns.")
    ] = None,
    sexagesimal: Annotated[
        bool, Option("--sexagesimal", help="Write the sky as 02h00m00s +40d00m00s.")
    ] = False,
    unbounded: Annotated[
        bool, Option("--unbounded", help="Extrapolate past the bounds of the frames.")
    ] = False,
    decimal_comma: options.DecimalComma = None,
    overwrite: options.Overwrite = False,
    quiet: options.Quiet = False,
    json: options.Json = False,
    ignore: options.Ignore = None,
    sip: options.Sip = None,
    wcs_columns: options.WcsColumns = None,
) -> None:
    """Convert points between any two frames: by default, from pixels to the world.

    A table keeps its columns, and gains one for each new axis. A point with no result is nan.

    Pixels count from 0, unless --origin is 1.

    \b
    Examples:
      wcsgraph transform image.fits 100 200
      wcsgraph transform image.fits --inverse 02h00m00s -40d30m00s
      wcsgraph transform image.fits --to undistorted < points.txt
      wcsgraph transform image.fits --table stars.csv -o sky.csv \\
          --columns X_IMAGE,Y_IMAGE --origin 1
    """
    from wcsgraph.cli.conversion import Conversion
    from wcsgraph.cli.job import Job
    from wcsgraph.cli.points import format_for, write_points
    from wcsgraph.cli.selectors import one_wcs
    from wcsgraph.cli.tables.base import PointTable
    from wcsgraph.cli.tables.reading import opened_table
    from wcsgraph.cli.tables.text import TypedPoints

    _check_arguments(file, values or [], table, columns)
    if path:
        require_free(path, overwrite=overwrite)
    format = format_for(path, json=json)
    graph = one_wcs(file, options.for_fits(ignore, sip, wcs_columns))
    graph = graph.unbounded() if unbounded else graph
    conversion = Conversion(
        graph, source, target, via=options.listed(via), inverse=inverse, origin=origin
    )
    axes = [axis.name for axis in conversion.inputs]
    wanted = options.one_each(columns, "--columns", axes) or axes
    with ExitStack() as stack:
        stream = sys.stdout.buffer
        if path is not None:  # first, so that the input is closed before it may be replaced
            stream = stack.enter_context(atomic_write(path, overwrite=overwrite))
        points: PointTable
        if values:
            points = TypedPoints(values, axes, decimal_comma)
        else:
            points = stack.enter_context(opened_table(table or "-", wanted, decimal_comma))
        job = Job(conversion, points, wanted, units=units, names=names, sexagesimal=sexagesimal)
        is_silent = quiet or bool(values) or stream.isatty()
        with output.progress("Transforming", wanted=not is_silent) as advance:
            write_points(job, stream, format, advance)
    if not quiet:
        output.note(job.description())
    job.warn_of_failures()


def _check_arguments(file: str, values: list[str], table: str | None, columns: str | None) -> None:
    for value in (file, *values):
        if re.match(r"--.|-(?!nan|inf)[a-z]", value, re.IGNORECASE):
            raise WcsError(f"No such option: {value} (see `wcsgraph transform --help`)")
    if len(values) == 1 and Path(values[0]).suffix[1:2].isalpha() and Path(values[0]).is_file():
        raise WcsError(f"To read the points of a table, write --table {values[0]}")
    if values and (table or columns):
        raise WcsError("Give either values, or a table with its --columns, and not both.")
    if not values and table is None and sys.stdin.isatty():
        raise WcsError("Give points: as values after the file, with --table, or through a pipe.")
