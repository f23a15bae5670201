"""``wcsgraph fit``."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from wcsgraph.cli import options, output
from wcsgraph.cli.saving import format_of, require_free, save
from wcsgraph.errors import WcsError

if TYPE_CHECKING:
    from wcsgraph.calibrate import FitResult
    from wcsgraph.cli.measurements import Measurements


class Correction(StrEnum):
    shift = "shift"
    rotation = "rotation"
    scale = "scale"
    affine = "affine"


def fit(
    table: Annotated[
        str,
        Argument(metavar="TABLE", help="Stars (x, y, ra, dec) or arc lines.", show_default=False),
    ],
    path: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Save as .asdf, .fits or .hdr.")
    ] = None,
    degree: Annotated[
        int | None, Option(metavar="N", help="Of the polynomial: 1 unless given. SIP above that.")
    ] = None,
    projection: Annotated[str | None, Option(metavar="CODE", help="TAN unless given.")] = None,
    sky: Annotated[
        str, Option(metavar="SYSTEM", help="The stars' system, such as fk5 or galactic.")
    ] = "icrs",
    spectrum: Annotated[
        str | None,
        Option(metavar="UNIT", help="Fit arc lines (x, wavelength), with the world in this unit."),
    ] = None,
    start: Annotated[
        str | None,
        Option(metavar="FILE", help="Correct the pointing of this WCS, and keep the rest."),
    ] = None,
    correction: Annotated[
        Correction | None, Option(help="With --start, how much may change: rotation unless given.")
    ] = None,
    columns: options.Columns = None,
    units: options.Units = None,
    origin: options.Origin = 0,
    shape: options.Shape = None,
    sigma: Annotated[
        str | None, Option(metavar="PIXELS|COLUMN", help="The standard error of each point.")
    ] = None,
    clip: Annotated[
        float | None, Option(metavar="SIGMAS", help="Reject points that miss by more.")
    ] = None,
    robust: Annotated[bool, Option("--robust", help="Withstand false matches.")] = False,
    picture: Annotated[
        Path | None, Option("--plot", metavar="FILE", help="Draw the residuals.")
    ] = None,
    tolerance: options.FitsTolerance = 0.01,
    decimal_comma: options.DecimalComma = False,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Fit a WCS to a table of matched stars or arc lines, or correct a pointing.

    \b
    Examples:
      wcsgraph fit stars.csv -o fitted.asdf --degree 3 --shape 2048,2048 --robust
      wcsgraph fit stars.csv -o better.asdf --start image.fits --correction shift
      wcsgraph fit arcs.csv --spectrum nm --degree 2 --columns pixel,line
    """
    from wcsgraph import calibrate
    from wcsgraph.cli import measurements, pictures
    from wcsgraph.cli.selectors import one_wcs

    if start and (degree is not None or projection or spectrum):
        raise WcsError(
            "--start keeps a WCS's shape: leave out --degree, --projection and --spectrum."
        )
    if correction and not start:
        raise WcsError("--correction needs the WCS to correct: add --start.")
    format = path and format_of(path)
    require_free(path, overwrite)
    if picture:
        pictures.prepare(picture, overwrite)
    graph = options.with_shape(one_wcs(start), shape) if start else None
    world = measurements.world_frame(sky, spectrum)
    found = measurements.read(table, world, columns, units, sigma, origin, decimal_comma)
    common: dict[str, Any] = {"sigma": found.sigma, "robust": robust, "clip": clip}
    if graph is not None:
        kind: Any = (correction or Correction.rotation).value
        result = calibrate.fit_pointing(graph, found.pixels, found.world, kind, **common)
    else:
        common |= {"projection": (projection or "TAN").upper(), "shape": options.as_shape(shape)}
        result = calibrate.fit_wcs(
            found.pixels, found.world, 1 if degree is None else degree, **common
        )
    output.note(found.description)
    _report(result, found, json)
    if path and format:
        save(result.graph, path, format, tolerance, overwrite)
    if picture:
        from wcsgraph.plot import residuals

        pictures.save(residuals(result, found.pixels), picture, overwrite)


def _report(result: "FitResult", found: "Measurements", json: bool) -> None:
    rejected, left_out = (found.numbers[m].tolist() for m in (result.rejected, result.left_out))
    if not json:
        for line in result.summary().splitlines():
            output.say(output.in_own_terms(line))
        for title, rows in ("Rejected", rejected), ("Left out", left_out):
            if rows:
                listed = ", ".join(map(str, rows[:30])) + ", ..." * (len(rows) > 30)
                output.say(f"{title}: {found.row_word}{'s' * (len(rows) > 1)} {listed}")
        return
    kept = ~(result.rejected | result.left_out)
    report = {
        "used": int(kept.sum()),
        "rejected": rejected,
        "left_out": left_out,
        "rms": [float((axis.value[kept] ** 2).mean() ** 0.5) for axis in result.residuals],
        "unit": str(result.residuals[0].unit),
        "chi_square": result.chi_square,
        "degrees_of_freedom": result.degrees_of_freedom,
        "parameters": result.parameters,
        "errors": result.errors,
    }
    output.say_json(report)
