"""Turns any node of a transform into ours, with what all such nodes may carry."""

from wcsgraph.interop.nodes import Node
from wcsgraph.interop.registry import Measured, reader_for


def read_model(node: Node) -> Measured:
    reader = reader_for(node.kind)
    if reader is None:
        raise node.error("the tag is unknown")
    read = reader(node)
    return read if isinstance(read, Measured) else Measured(read, (None,) * read.n_outputs)
