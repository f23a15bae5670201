"""The ends of a graph's branches: its other detectors, and its other worlds."""

from collections import Counter

from wcsgraph.graph.graph import FrameGraph


def loose_ends(graph: FrameGraph) -> list[str]:
    """The frames that only one step touches, other than the ends of the default route."""
    stage_of = graph._contents.stage_of
    touches = Counter(stage_of(name) for step in graph.steps for name in step.ends)
    default = stage_of(graph.source), stage_of(graph.target)
    return [name for name, count in touches.items() if count == 1 and name not in default]
