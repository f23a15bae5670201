"""How much rounding a formula suffers, read from its expression graph.

A fixed threshold can't tell noise from a real miss, as it doesn't know the units. This can.
"""

import sys
from collections.abc import Sequence

from wcsgraph.engine.derivatives import changes_of, varying_sources
from wcsgraph.engine.expression import ONE, ZERO, Expr, compute, is_zero
from wcsgraph.engine.function import Formula, ancestors
from wcsgraph.engine.linear import total

# In units of the sum of the sizes of all terms: long sums and chains round many times.
ROUNDING = 8 * sys.float_info.epsilon
# Loops and external code hide their terms, so they are allowed this many times as much.
HIDDEN_TERMS = 100
# External code may also shift its inputs unseen, say to the centre of a detector.
HIDDEN_SHIFT = 1000
# Beside a pole, rounding would excuse any miss. No function may lose more digits than this.
LARGEST_LOSS = 1e8


def rounding_errors(formula: Formula, point: Sequence[Expr], sizes: Sequence[Expr]) -> list[Expr]:
    """Bounds on the error of each value, if the inputs were rounded as numbers of these sizes."""
    marked = [Expr("same", (value,)) for value in point]
    values = [compute("add", value, 0) for value in formula(*marked)]
    # A size is what a value would be if none of its terms cancelled.
    known = dict(zip(marked, sizes, strict=True))
    hidden: dict[Expr, list[Sequence[Expr]]] = {}

    def sources(node: Expr) -> Sequence[Expr]:
        return () if node.serial < marked[0].serial else varying_sources(node)  # older is constant

    for node in ancestors(values, sources, stop=set(marked)):
        if node.op == "item" and node.args[0] in hidden:
            passed_on = total(abs(changes[node.detail]) for changes in hidden[node.args[0]])
            known[node] = _at_most(HIDDEN_TERMS * (abs(node) + passed_on), 1 + abs(node))
        elif not any(source in known for source in varying_sources(node)):
            continue
        elif node.op in ("loop", "root", "call"):
            hidden[node] = _hidden_changes(node, known)
        else:
            known[node] = _size(node, known)
    return [ROUNDING * (known[value] if value in known else abs(value)) for value in values]


def _size(node: Expr, known: dict[Expr, Expr]) -> Expr:
    def size(arg: Expr) -> Expr:
        return known[arg] if arg in known else abs(arg)

    match node.op, node.args:
        case ("add" | "subtract", (a, b)):
            return size(a) + size(b)
        case ("multiply", (a, b)):
            return total(known[x] * abs(y) for x, y in [(a, b), (b, a)] if x in known)
        case ("divide", (a, b)):
            return (size(a) + abs(node) * _at_most(size(b), abs(b))) / abs(b)
        case ("where", (test, a, b)):
            return compute("where", test, size(a), size(b))
        case ("same" | "negative" | "absolute" | "copysign", (a, *_)) | ("guard", (_, a)):
            return size(a)
    slopes = ((arg, changes_of(node, _only(node, k, ONE))[0]) for k, arg in enumerate(node.args))
    passed_on = total(abs(slope) * known[arg] for arg, slope in slopes if arg in known)
    if node.op == "sqrt":  # no pole, but an infinite slope at 0
        return node + compute("where", node == 0, 0, passed_on)
    # The other functions give pure numbers, whose natural size is 1.
    return abs(node) + _at_most(passed_on, abs(node) + int(node.op != "power"))


def _at_most(size: Expr, natural_size: Expr) -> Expr:
    limit = LARGEST_LOSS * natural_size
    return compute("where", size < limit, size, limit)


def _hidden_changes(node: Expr, known: dict[Expr, Expr]) -> list[Sequence[Expr]]:
    """How the results move with the rounding of each argument in turn."""
    shift = HIDDEN_SHIFT if node.op == "call" else 0
    first = len(node.args) - len(varying_sources(node))
    return [
        changes_of(node, _only(node, k, known[arg] + shift))
        for k, arg in enumerate(node.args)
        if k >= first and arg in known and not is_zero(known[arg])
    ]


def _only(node: Expr, position: int, change: Expr) -> list[Expr]:
    return [change if k == position else ZERO for k in range(len(node.args))]
