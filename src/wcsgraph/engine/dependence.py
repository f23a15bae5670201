"""Which outputs of a formula depend on which inputs, read from its expression graph."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from wcsgraph.engine.expression import Expr
from wcsgraph.engine.function import ancestors, value_sources


def dependence(
    outputs: Sequence[Expr], inputs: Sequence[Expr], guards: bool = False
) -> NDArray[np.bool_]:
    """A matrix with a row for each output and a column for each input.

    With `guards`, an input counts even if it only decides whether the output is defined.
    """

    def sources(node: Expr) -> Sequence[Expr]:
        return node.args if guards and node.op == "guard" else _sources(node)

    bits = {node: 1 << column for column, node in enumerate(inputs)}
    for node in ancestors(outputs, sources, stop=set(bits)):
        mask = 0
        for source in sources(node):
            mask |= bits[source]
        bits[node] = mask
    rows = [[bits[node] >> column & 1 for column in range(len(inputs))] for node in outputs]
    return np.array(rows, dtype=bool).reshape(len(outputs), len(inputs))


def _sources(node: Expr) -> Sequence[Expr]:
    if node.op == "item" and (call := node.args[0]).op == "call":
        depends = call.detail.depends
        if depends is not None:
            return [call.args[column] for column in np.flatnonzero(depends[node.detail])]
    return value_sources(node)


def separable_groups(matrix: NDArray[np.bool_]) -> list[tuple[list[int], list[int]]]:
    """The (rows, columns) of each block that shares nothing with the others.

    Every row and every column is in one block, an empty one on its own.
    """
    groups: list[tuple[list[int], list[int]]] = [([], [j]) for j in range(matrix.shape[1])]
    for row, entries in enumerate(matrix.tolist()):
        touched = [group for group in groups if any(entries[j] for j in group[1])]
        groups = [group for group in groups if group not in touched]
        rows = [i for group in touched for i in group[0]]
        groups.append(([*sorted(rows), row], sorted(j for group in touched for j in group[1])))
    return sorted(groups)


def coupled_groups(values: Sequence[Expr]) -> list[list[int]]:
    """The indices of values that are made from the same inputs, directly or through each other."""
    used = list(map(_variables_of, values))
    every = frozenset().union(*used)
    matrix = np.array([[serial in own for serial in every] for own in used], dtype=bool)
    return [rows for rows, _ in separable_groups(matrix.reshape(len(used), len(every))) if rows]


def _variables_of(value: Expr) -> frozenset[int]:
    """Nodes remember theirs, so that each step of a long route does not walk all those before."""
    for node in ancestors([value], lambda node: _sources(node) if node.variables is None else ()):
        if node.variables is None:
            own = frozenset([node.serial] if node.op == "variable" else [])
            node.variables = own.union(*(source.variables or () for source in _sources(node)))
    return value.variables or frozenset()
