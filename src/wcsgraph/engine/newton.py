"""Numerical inverses in any dimension. A root is checked, or it is NaN."""

import math
from collections.abc import Sequence

from wcsgraph.engine.dependence import coupled_groups, dependence, separable_groups
from wcsgraph.engine.derivatives import jacobian
from wcsgraph.engine.descent import choose, descend, sizes_of
from wcsgraph.engine.expression import ZERO, Expr, Operand, as_expr, as_number, compute
from wcsgraph.engine.function import Formula, Function, results
from wcsgraph.engine.iteration import iterate, repeat
from wcsgraph.engine.linear import every, total
from wcsgraph.engine.rounding import rounding_errors
from wcsgraph.engine.shortcuts import linear_root, sprint
from wcsgraph.engine.status import Status, guard
from wcsgraph.errors import WcsError

# How far a point may lie off a surface, in the units of the unknowns.
SURFACE_TOLERANCE = 1e-6
# Of those that are coupled. The length of the formula grows as the cube of their number.
MOST_UNKNOWNS = 32


def solve(
    formula: Formula,
    targets: Sequence[Operand],
    start: Sequence[Operand],
    *other_starts: Sequence[Operand],
    tolerance: float = SURFACE_TOLERANCE,
) -> tuple[Expr, ...]:
    """The x for which ``formula(*x)`` equals `targets`, or NaN. It has exact derivatives.

    Each start is tried in turn until one leads to a root. With more targets than unknowns the
    result is the least-squares one, each miss being measured in the units of the unknowns, and
    NaN where one exceeds `tolerance`.
    """
    goals = [as_number(target) for target in targets]
    starts = start, *other_starts
    if any(len(other) != len(start) for other in other_starts):
        raise WcsError(f"Each first guess needs {len(start)} values, one for each unknown.")
    traced = Function.trace(formula, len(start))
    if len(traced.outputs) != len(goals):
        raise WcsError(f"The formula gives {len(traced.outputs)} values for {len(goals)} targets.")
    variables = traced.inputs[: traced.n_variables]
    roots: dict[int, Expr] = {}
    reachable = as_expr(True)
    # Separate axes are solved apart, so that one's NaN stays out of the others.
    depends = dependence(traced.outputs, variables, guards=True)
    groups = separable_groups(depends)
    for rows, columns in groups:
        if len(rows) < len(columns):
            raise WcsError(f"There is no inverse: the outputs don't determine inputs {columns}.")
        if len(columns) > MOST_UNKNOWNS:
            raise WcsError(
                f"A numerical inverse can have {MOST_UNKNOWNS} coupled axes, and this one has "
                f"{len(columns)}. Give the transform an `inverse_formula`."
            )
        residuals = _residuals(traced, goals, rows, columns)
        if columns:
            firsts = [[first[j] for j in columns] for first in starts]
            found = _solve_group(residuals, [goals[i] for i in rows], firsts, tolerance)
            roots.update(zip(columns, found, strict=True))
        else:
            (miss,), goal = residuals(*residuals.captured), goals[rows[0]]
            scale = compute("where", miss + goal == 0, 1, abs(goal))
            reachable &= ~(abs(miss) > 1e-3 * tolerance * scale)
    # But targets that come from one position, as x and y from the sky, stand or fall together.
    for rows in coupled_groups(goals) if len(groups) > 1 else ():
        columns = [j for j in roots if depends[rows, j].any()]
        all_found = every(roots[j] == roots[j] for j in columns)
        roots |= {j: guard(all_found, roots[j], Status.NO_SOLUTION) for j in columns}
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
    hopeless = ~every(abs(goal) < math.inf for goal in goals)

    def misses(*unknowns: Expr) -> tuple[Expr, ...]:
        return residuals(*unknowns, *residuals.captured)

    def attempt(number: Expr, *_: Expr) -> tuple[list[Expr], Expr]:
        start: Sequence[Operand] = starts[0]
        for index, other in enumerate(starts[1:], 1):
            start = choose(number == index, other, start)
        converged, *x = descend(misses, start, goals)
        return [number + 1, converged, *x], (converged == 1) | hopeless

    def search(*_: Expr) -> tuple[Sequence[Expr], bool]:
        if len(starts) == 1:
            return descend(misses, starts[0], goals), True
        return iterate(attempt, [0] * (n + 2), len(starts))[1:], True

    if len(goals) > n:
        (converged, *x), _ = search()
    elif direct := linear_root(residuals):
        converged, *x = direct
    else:
        easy, *x = sprint(misses, starts[0], goals)
        hard, *x = repeat(search, [~easy & ~hopeless, *x], 1, optional=True)
        converged = easy | hard
    root = results(Expr("root", (*x, *residuals.captured), residuals), n)
    found = [guard(converged, value, Status.NO_SOLUTION) for value in root]
    if len(goals) == n or tolerance == math.inf:
        return found
    errors = rounding_errors(misses, root, sizes_of(root))
    near = every(
        abs(miss) <= tolerance * total(map(abs, row)) + error
        for miss, row, error in zip(*jacobian(misses, root), errors, strict=True)
    )
    return [guard(near, value, Status.OFF_SURFACE) for value in found]
