"""``wcsgraph show``."""

from typing import TYPE_CHECKING, Any

from typer import Exit

from wcsgraph.cli import options, output
from wcsgraph.cli.running import FAILED

if TYPE_CHECKING:
    from wcsgraph.cli.selectors import Found
    from wcsgraph.graph.graph import FrameGraph


def show(
    files: options.Files,
    source: options.Source = None,
    target: options.Target = None,
    via: options.Via = None,
    shape: options.Shape = None,
    json: options.Json = False,
    ignore: options.Ignore = None,
    sip: options.Sip = None,
    wcs_columns: options.WcsColumns = None,
) -> None:
    """Print every WCS in a file: frames, steps, centre, scale, orientation and footprint.

    \b
    Examples:
      wcsgraph show image.fits
      wcsgraph show 'image.fits[SCI,2]' --json
      wcsgraph show header.txt --shape 2048,2048
    """
    from wcsgraph.cli.selectors import every_wcs, routes_of

    fits_options = options.for_fits(ignore, sip, wcs_columns)
    reports, failed = [], False
    shown: dict[FrameGraph, str] = {}
    for found in (found for file in files for found in every_wcs(file, fits_options)):
        if found.graph is None:
            output.error(str(found.error))
            reports.append({"wcs": str(found.selector), "error": output.reworded(str(found.error))})
            failed = True
            continue
        graph = options.on_route(found.usable(), source, target, via, shape)
        routes = [graph] if source or target else routes_of(graph)
        if json:
            reports.append(_report(found, graph, routes))
            continue
        if shown:
            output.say()
        output.say(str(found.selector), "bold")
        if graph in shown:
            output.say(f"The same as {shown[graph]}.")
        else:
            _print(graph, routes)
        shown.setdefault(graph, str(found.selector))
    if json:
        output.say_json(reports)
    raise Exit(FAILED if failed else 0)


def _print(graph: "FrameGraph", routes: list["FrameGraph"]) -> None:
    from wcsgraph.cli.summary import Summary

    for line in str(graph).splitlines():
        output.say(line, "dim" if line.startswith(("  |", "  v")) else "")
    for route in routes:
        output.say()
        output.say(f"{route.source} -> {route.target}", "bold")
        output.say_fields(Summary(route).fields())


def _report(found: "Found", graph: "FrameGraph", routes: list["FrameGraph"]) -> dict[str, Any]:
    from wcsgraph.cli.axes import described
    from wcsgraph.cli.summary import Summary

    return {
        "wcs": str(found.selector),
        "frames": list(map(described, graph.frames.values())),
        "aliases": dict(graph.aliases),
        "steps": [
            {"source": source, "target": target, "transform": transform.summary()}
            for source, transform, target in graph.steps
        ],
        "routes": [Summary(route).to_dict() for route in routes],
        "repairs": found.repairs,
    }
