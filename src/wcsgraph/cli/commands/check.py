"""``wcsgraph check``."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from wcsgraph.cli import options, output
from wcsgraph.cli.running import FAILED, FOUND

if TYPE_CHECKING:
    from wcsgraph.cli.health import Health
    from wcsgraph.cli.selectors import Found

POINTS = 16384
FEWEST_POINTS_A_ROUTE = 1024
_STYLES = {"ok": "bold green", "faulty": "bold red"}


def check(
    files: options.Files,
    tolerance: Annotated[float, options.limit("PIXELS", "How far a round trip may miss.")] = 1e-4,
    points: Annotated[
        int | None,
        Option(min=1, max=10**7, metavar="N", help=f"Points to test: {POINTS} unless given."),
    ] = None,
    strict: Annotated[bool, Option("--strict", help="Count every finding as a fault.")] = False,
    source: options.Source = None,
    target: options.Target = None,
    via: options.Via = None,
    shape: options.Shape = None,
    json: options.Json = False,
    ignore: options.Ignore = None,
    sip: options.Sip = None,
    wcs_columns: options.WcsColumns = None,
) -> None:
    """Look for repairs, unused keywords, round-trip errors and folds, in every WCS of a file.

    The status is 1 if there is a fault, and 2 if a WCS can't be read.

    \b
    Examples:
      wcsgraph check *.fits
      wcsgraph check 'image.fits[SCI,2]' --strict --json
    """
    from wcsgraph.cli.health import examined
    from wcsgraph.cli.selectors import every_wcs, routes_of

    fits_options = options.for_fits(ignore, sip, wcs_columns)
    count, is_given = points or POINTS, points is not None
    reports: list[dict[str, Any]] = []
    for found in (found for file in files for found in every_wcs(file, fits_options)):
        report: dict[str, Any] = {"wcs": str(found.selector)}
        reports.append(report)
        if found.graph is None:
            output.error(str(found.error))
            report.update(verdict="unreadable", error=output.reworded(str(found.error)))
            continue
        graph = options.on_route(found.graph, source, target, via, shape)
        default, *others = [graph] if source or target else routes_of(graph)
        share = max(min(count, FEWEST_POINTS_A_ROUTE), count // max(1, len(others)))
        routes = [examined(default, tolerance, count, is_given)]
        routes += [examined(route, tolerance, share, is_given) for route in others]
        faulty = found.repairs or any(route.faults for route in routes)
        doubtful = found.unused or any(route.not_tested or route.repeated for route in routes)
        verdict = "faulty" if faulty or (strict and doubtful) else "ok"
        report.update(verdict=verdict, repairs=found.repairs, unused=found.unused)
        report["routes"] = list(map(asdict, routes))
        if not json:
            _print(found, verdict, routes)
    if json:
        output.say_json(reports)
    verdicts = {report["verdict"] for report in reports}
    raise Exit(FAILED if "unreadable" in verdicts else FOUND if "faulty" in verdicts else 0)


def _print(found: "Found", verdict: str, routes: list["Health"]) -> None:
    in_part = verdict == "ok" and any(route.not_tested for route in routes)
    output.say(f"{found.selector}: {verdict}{', as far as tested' * in_part}", _STYLES[verdict])
    fields = [("repaired", repair) for repair in found.repairs]
    fields += [("unused", " ".join(found.unused))] if found.unused else []
    for route in routes:
        name = f"{route.source} -> {route.target}"
        fields += [("fault", f"{name}: {fault}") for fault in route.faults]
        if route.repeated:
            share = f"{route.repeated} of {route.points} points"
            fields.append(("repeated", f"{name}: {share} have the coordinates of another pixel"))
        if route.not_tested:
            fields.append(("not tested", f"{name}: {route.not_tested}"))
        elif not route.faults:
            tested = output.counted(route.points - route.undefined - route.repeated, "point")
            text = f"{name}: round trip within {route.round_trip:.2g} at {tested}"
            text += f" ({route.undefined} more have no coordinates)" * bool(route.undefined)
            fields.append(("passed", text + ", no folds" * (route.folded == 0)))
    output.say_fields(fields)
