"""Writes a graph to a file of its own, and finds graphs in any ASDF tree."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import asdf

from wcsgraph.errors import WcsError
from wcsgraph.graph.graph import FrameGraph
from wcsgraph.wcs.adapter import Wcs
from wcsgraph.writing import atomic_write


def save(graph: FrameGraph, path: str | os.PathLike[str], *, overwrite: bool) -> None:
    with atomic_write(path, overwrite=overwrite) as file:
        try:
            asdf.AsdfFile({"wcs": graph}).write_to(file)
        except asdf.exceptions.AsdfSerializationError as error:
            raise WcsError(f"Can't save {os.fspath(path)}: {error.args[0]}") from error


def load(path: Path, key: str | None) -> FrameGraph:
    try:
        with asdf.open(path, memmap=False) as file:
            graphs = dict(_graphs_in(file.tree, ()))
    except asdf.ValidationError as error:
        raise WcsError(f"{path} does not follow its schema: {error.message}") from error
    if key in graphs or (key is None and len(graphs) == 1):
        return graphs[key or next(iter(graphs))]
    if not graphs:
        raise WcsError(f"{path} holds no WCS.")
    problem = "holds several WCSs" if key is None else f"has no WCS at {key!r}"
    raise WcsError(f"{path} {problem}. Choose with `key=`: {', '.join(graphs)}.")


def _graphs_in(node: Any, keys: tuple[str, ...]) -> Iterator[tuple[str, FrameGraph]]:
    if isinstance(node, FrameGraph | Wcs):
        yield ".".join(keys), node.graph if isinstance(node, Wcs) else node
    elif isinstance(node, dict | list):
        for key, item in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _graphs_in(item, (*keys, str(key)))
