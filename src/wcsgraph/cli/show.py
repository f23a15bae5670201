"""``wcsgraph show``."""

from typing import TYPE_CHECKING, Any

import typer

from wcsgraph.cli import options, output
from wcsgraph.cli.running import FAILED

if TYPE_CHECKING:
    from wcsgraph.cli.selectors import Found
    from wcsgraph.graph.graph import FrameGraph


def show(files: options.Files, shape: options.Shape = None, json: options.Json = False) -> None:
    """Print every WCS in a file: frames, steps, centre, scale, orientation and footprint.

    \b
    Examples:
      wcsgraph show image.fits
      wcsgraph show 'image.fits[SCI,2]' --json
      wcsgraph show header.txt --shape 2048,2048
    """
    from wcsgraph.cli.selectors import every_wcs

    reports, failed = [], False
    shown: dict[FrameGraph, str] = {}
    for found in (found for file in files for found in every_wcs(file)):
        if found.graph is None:
            output.error(str(found.error))
            reports.append({"wcs": str(found.selector), "error": output.reworded(str(found.error))})
            failed = True
            continue
        graph = options.with_shape(found.usable(), shape)
        if json:
            reports.append(_report(found, graph))
            continue
        if shown:
            output.say()
        output.say(str(found.selector), "bold")
        if graph in shown:
            output.say(f"The same as {shown[graph]}.")
        else:
            _print(graph)
        shown.setdefault(graph, str(found.selector))
    if json:
        output.say_json(reports)
    if failed:
        raise typer.Exit(FAILED)


def _print(graph: "FrameGraph") -> None:
    from wcsgraph.cli.selectors import routes_of
    from wcsgraph.cli.summary import Summary

    for line in str(graph).splitlines():
        output.say(line, "dim" if line.startswith(("  |", "  v")) else "")
    for route in routes_of(graph):
        output.say()
        output.say(f"{route.source} -> {route.target}", "bold")
        output.say_fields(Summary(route).fields())


def _report(found: "Found", graph: "FrameGraph") -> dict[str, Any]:
    from wcsgraph.cli.axes import described
    from wcsgraph.cli.selectors import routes_of
    from wcsgraph.cli.summary import Summary

    return {
        "wcs": str(found.selector),
        "frames": list(map(described, graph.frames.values())),
        "aliases": dict(graph.aliases),
        "steps": [
            {"source": source, "target": target, "transform": transform.summary()}
            for source, transform, target in graph.steps
        ],
        "routes": [Summary(route).to_dict() for route in routes_of(graph)],
        "repairs": found.repairs,
    }
