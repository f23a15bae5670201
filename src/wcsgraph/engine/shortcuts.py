"""Two quick ways to a root, for the easy problems that most are. `descent` takes the rest."""

import math
import sys
from collections.abc import Sequence

import numpy as np

from wcsgraph.engine.derivatives import jacobian
from wcsgraph.engine.descent import FINAL_STEP, PLUNGE, is_exact, sizes_of, within
from wcsgraph.engine.expression import CONSTANTS, ZERO, Expr, Operand, as_number
from wcsgraph.engine.function import Formula, Function
from wcsgraph.engine.iteration import iterate
from wcsgraph.engine.linear import dot, every, solve_linear, total

MAX_PASSES = 4
# The second step of a pass may be this part of the first: well within Kantorovich's condition for
# the root beside the start. The next step is then about twice this part of it, unless a leap has
# only landed near some other root by chance.
CONTRACTION = 0.08
# The error that a pass may leave, relative to the unknown. It is only estimated, so there's room.
LEFT_OVER = sys.float_info.epsilon / 16
WORST_CONDITION = 100


def sprint(misses: Formula, start: Sequence[Operand], goals: Sequence[Expr]) -> tuple[Expr, ...]:
    """Whether plain Newton steps converged, and where. They stop at the first sign of trouble.

    A pass takes two steps with the same slopes: the second is cheap, and checks the first.
    """

    def step(last_length: Expr, last_error: Expr, _: Expr, *x: Expr) -> tuple[list[Expr], Expr]:
        values, slopes = jacobian(misses, x)
        newton = solve_linear(slopes, values)
        nearer = [at - move for at, move in zip(x, newton, strict=True)]
        remaining = list(map(as_number, misses(*nearer)))
        chord = solve_linear(slopes, remaining)

        # A pass may begin amid rounding noise, so the plunge may have come in the one before.
        first, length, error = _norm(newton), _norm(chord), _norm(remaining)
        length_before, error_before = first + last_length, _norm(values) + last_error
        plunged = (length < PLUNGE * length_before) & (error < PLUNGE * error_before)
        # What a step leaves is its own size, cut as much as it was.
        sizes = sizes_of(nearer)
        allowed = LEFT_OVER * length_before
        settled = within([move * length for move in chord], [allowed * size for size in sizes])
        steady = (last_length == 0) | (first <= 3 * CONTRACTION * last_length)
        small = within(chord, [FINAL_STEP * size for size in sizes])
        if len(x) > 1:  # where the slopes are singular to rounding, a tiny step proves nothing
            reach = [dot(map(abs, row), sizes) for row in slopes]
            small &= within(remaining, [2 * FINAL_STEP * size for size in reach])
        converged = steady & small & (plunged & settled | is_exact(remaining, goals))
        going = steady & (length < CONTRACTION * first)
        following = [at - move for at, move in zip(nearer, chord, strict=True)]
        return [length, error, converged, *following], converged | ~going

    return iterate(step, [0, 0, 0, *start], MAX_PASSES)[2:]


def _norm(values: Sequence[Expr]) -> Expr:
    return total(map(abs, values))


def linear_root(residuals: Function) -> tuple[Expr, ...] | None:
    """Whether there is a root, and where, if the residuals are linear and well conditioned."""
    if _degree(residuals) != 1:
        return None
    origin = [ZERO] * residuals.n_variables
    values, slopes = jacobian(lambda *x: residuals(*x, *residuals.captured), origin)
    if not all(slope.op in CONSTANTS for row in slopes for slope in row):
        return None
    matrix = np.array([list(map(float, row)) for row in slopes])
    if not np.isfinite(matrix).all() or not np.linalg.cond(matrix) < WORST_CONDITION:
        return None
    root = [0 - move for move in solve_linear(slopes, values)]
    return every(abs(value) < math.inf for value in root), *root


def _degree(function: Function) -> float:
    """The highest power of the variables, or infinity if the function is no polynomial in them."""
    degrees: dict[Expr, float] = dict.fromkeys(function.inputs[: function.n_variables], 1)
    for node in function.nodes:
        of_args = [degrees.get(arg, 0) for arg in node.args]
        if node.op in ("add", "subtract", "negative", "same"):
            degrees[node] = max(of_args)
        elif node.op == "multiply" or (node.op == "divide" and not of_args[1]):
            degrees[node] = sum(of_args)
        elif any(of_args):
            return math.inf
    return max(degrees.get(output, 0) for output in function.outputs)
