"""A route as `transform` uses it: in either direction, and with a pixel origin."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from wcsgraph.cli.axes import axes_in
from wcsgraph.engine.primitives import FloatArray
from wcsgraph.engine.status import Status
from wcsgraph.errors import WcsError
from wcsgraph.graph.graph import FrameGraph


class Conversion:
    def __init__(
        self,
        graph: FrameGraph,
        source: str | None = None,
        target: str | None = None,
        *,
        via: Sequence[str] | None = None,
        inverse: bool = False,
        origin: int = 0,
    ) -> None:
        start, end = _ends(graph, source, target, inverse)
        self.source, self.target, self.origin = graph.frames[start], graph.frames[end], origin
        self.inputs, self.outputs = axes_in(graph, start), axes_in(graph, end)
        self._route = graph.transform(start, end, via=via)
        self.has_pixels = any(axis.is_pixel for axis in (*self.inputs, *self.outputs))
        if origin and not self.has_pixels:
            raise WcsError(f"Neither {start!r} nor {end!r} numbers pixels, so leave out --origin.")

    def __call__(self, inputs: Sequence[FloatArray]) -> tuple[list[FloatArray], list[Status]]:
        """The results, and the cause for each point that has none."""
        pairs = zip(inputs, self.inputs, strict=True)
        points = np.array([values - self.origin * axis.is_pixel for values, axis in pairs])
        results = np.reshape(self._route(*points), (len(self.outputs), -1))
        failed = np.isnan(results).any(axis=0)
        causes = self._route.status(*points[:, failed]).tolist() if failed.any() else []
        pairs = zip(results, self.outputs, strict=True)
        outputs = [values + self.origin * axis.is_pixel for values, axis in pairs]
        return outputs, list(map(Status, causes))


def _ends(
    graph: FrameGraph, source: str | None, target: str | None, inverse: bool
) -> tuple[str, str]:
    """An end that is not given is that of the default route, and never the same as the other."""
    if inverse and source and target:
        raise WcsError("--from and --to give the direction already, so leave out --inverse.")
    given = graph.with_ends(source, target)  # which resolves aliases
    world = graph.frames[graph.target]
    of_world = {world.name, *(member.name for member in getattr(world, "members", ()))}
    from_world = source and not target and given.source in of_world
    to_detector = target and not source and given.target == graph.source
    if inverse or from_world or to_detector:
        return given.source if source else graph.target, given.target if target else graph.source
    return given.source, given.target
