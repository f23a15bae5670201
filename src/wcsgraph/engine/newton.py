"""Safeguarded Newton steps in any dimension. A root is checked, or it is NaN."""

import math
import operator
from collections.abc import Iterable, Sequence
from functools import reduce

from wcsgraph.engine.dependence import dependence, separable_groups
from wcsgraph.engine.derivatives import jacobian
from wcsgraph.engine.expression import ZERO, Expr, Operand, as_expr, as_number, compute
from wcsgraph.engine.function import Formula, Function, results
from wcsgraph.engine.iteration import iterate
from wcsgraph.engine.linear import dot, solve_linear, total
from wcsgraph.engine.status import Status, guard
from wcsgraph.errors import WcsError

MAX_STEPS = 100
# A step this small, relative to the unknown, leaves an error of about its square.
FINAL_STEP = 1e-9
# Steps this small that have stopped shrinking are the formula's own rounding noise.
NOISE_STEP = 1e-7
# A small step proves nothing where the slope is infinite, so the residual must be small too.
LARGEST_RESIDUAL = 1e-6
# A line search that has cut a step by this much has met a fold or the edge of the domain.
SMALLEST_FRACTION = 1e-6
# How far a point may lie off a surface, in the units of the unknowns.
SURFACE_TOLERANCE = 1e-6


def every(conditions: Iterable[Operand]) -> Expr:
    """Whether all of the conditions hold."""
    return reduce(operator.and_, conditions, as_expr(True))


def solve(
    formula: Formula,
    targets: Sequence[Operand],
    *starts: Sequence[Operand],
    tolerance: float = SURFACE_TOLERANCE,
) -> tuple[Expr, ...]:
    """The x for which ``formula(*x)`` equals `targets`, or NaN. It has exact derivatives.

    Each start is tried in turn until one leads to a root. With more targets than unknowns the
    result is the least-squares one, and NaN where it misses by more than `tolerance`.
    """
    goals = [as_number(target) for target in targets]
    traced = Function.trace(formula, len(starts[0]))
    variables = traced.inputs[: traced.n_variables]
    roots: dict[int, Expr] = {}
    reachable = as_expr(True)
    # Separate axes are solved apart, so that one's NaN stays out of the others.
    for rows, columns in separable_groups(dependence(traced.outputs, variables)):
        if len(rows) < len(columns):
            raise WcsError(f"There is no inverse: the outputs don't determine inputs {columns}.")
        residuals = _residuals(traced, goals, rows, columns)
        if columns:
            firsts = [[start[j] for j in columns] for start in starts]
            found = _solve_group(residuals, [goals[i] for i in rows], firsts, tolerance)
            roots.update(zip(columns, found, strict=True))
        else:
            (miss,), goal = residuals(*residuals.captured), goals[rows[0]]
            scale = compute("where", miss + goal == 0, 1, abs(goal))
            reachable &= ~(abs(miss) > 1e-3 * tolerance * scale)
    return tuple(guard(reachable, roots[j], Status.OFF_SURFACE) for j in sorted(roots))


def _residuals(
    traced: Function, goals: list[Expr], rows: list[int], columns: list[int]
) -> Function:
    def misses(*unknowns: Expr) -> list[Expr]:
        given = dict(zip(columns, unknowns, strict=True))
        others = Expr("same", (ZERO,))
        values = traced(
            *(given.get(j, others) for j in range(traced.n_variables)), *traced.captured
        )
        return [values[i] - goals[i] for i in rows]

    return Function.trace(misses, len(columns))


def _solve_group(
    residuals: Function, goals: list[Expr], starts: list[list[Operand]], tolerance: float
) -> list[Expr]:
    n = residuals.n_variables
    square = len(goals) == n
    limits = [LARGEST_RESIDUAL * (1 + abs(goal)) if square else math.inf for goal in goals]
    hopeless = ~every(abs(goal) < math.inf for goal in goals)

    def misses(*unknowns: Expr) -> tuple[Expr, ...]:
        return residuals(*unknowns, *residuals.captured)

    def attempt(number: Expr, *_: Expr) -> tuple[list[Expr], Expr]:
        start = starts[0]
        for index, other in enumerate(starts[1:], 1):
            start = _choose(number == index, other, start)
        converged, *x = _descend(misses, start, limits)
        return [number + 1, converged, *x], (converged == 1) | hopeless

    if len(starts) == 1:
        converged, *x = _descend(misses, starts[0], limits)
    else:
        _, converged, *x = iterate(attempt, [0] * (n + 2), len(starts))
    root = results(Expr("root", (*x, *residuals.captured), residuals), n)
    found = [guard(converged, value, Status.NO_SOLUTION) for value in root]
    if square or tolerance == math.inf:
        return found
    near = every(
        abs(miss) <= tolerance * total(map(abs, row)) + 1e-14 * abs(goal)
        for miss, row, goal in zip(*jacobian(misses, root), goals, strict=True)
    )
    return [guard(near, value, Status.OFF_SURFACE) for value in found]


def _descend(
    misses: Formula, start: Sequence[Operand], limits: Sequence[Operand]
) -> tuple[Expr, ...]:
    """Whether Newton's method converged, and where. A step that made things worse is halved."""
    n = len(start)

    def step(*state: Expr) -> tuple[list[Operand], Expr]:
        best_error, best_length, _ = state[:3]
        x, last = state[3 : 3 + n], state[3 + n :]
        values, slopes = jacobian(misses, x)
        newton = solve_linear(slopes, values)
        error, length = dot(values, values), dot(newton, newton)

        # The length of the step is a second opinion, as the residuals may be in unlike units.
        shrinking = length < 0.25 * best_length
        better = shrinking | ((error < best_error) & (length < math.inf))
        excess = [abs(dx) - FINAL_STEP * abs(at) for dx, at in zip(newton, x, strict=True)]
        allowed = compute("where", shrinking, 0, NOISE_STEP)
        converged = every(size <= allowed for size in excess) & every(
            abs(value) <= limit for value, limit in zip(values, limits, strict=True)
        )

        advance = better | converged
        halves = [0.5 * dx for dx in last]
        moves = _choose(advance, newton, [-half for half in halves])
        stuck = ~advance & ~(dot(halves, halves) > SMALLEST_FRACTION**2 * best_length)
        following = [
            *_choose(advance, [error, length], [best_error, best_length]),
            converged,
            *(at - move for at, move in zip(x, moves, strict=True)),
            *_choose(advance, newton, halves),
        ]
        return following, converged | stuck

    return iterate(step, [math.inf, math.inf, 0, *start, *[0] * n], MAX_STEPS)[2 : 3 + n]


def _choose(test: Expr, these: Sequence[Operand], those: Sequence[Operand]) -> list[Operand]:
    return [compute("where", test, a, b) for a, b in zip(these, those, strict=True)]
