"""Safeguarded Newton steps, and the tests of convergence. None of those assumes a unit."""

import math
import sys
from collections.abc import Sequence

from wcsgraph.engine.derivatives import jacobian
from wcsgraph.engine.expression import Expr, Operand, compute
from wcsgraph.engine.function import Formula
from wcsgraph.engine.iteration import iterate, tested_where
from wcsgraph.engine.linear import dot, every, row_sizes, solve_linear, total
from wcsgraph.engine.rounding import rounding_errors

MAX_STEPS = 100
# Only quadratic convergence cuts both the step and the residual by this much at once.
PLUNGE = 1e-3
# After that, a step this small relative to the unknown leaves an error of about its square.
FINAL_STEP = 1e-10
# A line search that has cut a step by this much has met a fold or the edge of the domain.
SMALLEST_FRACTION = 1e-6
# A runaway can reach terms so large that their rounding hides any miss. This bounds their growth.
LARGEST_GROWTH = 1e8


def descend(misses: Formula, start: Sequence[Operand], goals: Sequence[Expr]) -> tuple[Expr, ...]:
    """Whether Newton's method converged, and where. A step that made things worse is halved."""
    n = len(start)
    floors = _scale_floors(misses, start, goals) if len(goals) > n else []

    def step(*state: Expr) -> tuple[list[Expr], Expr]:
        best_error, best_length, _ = state[:3]
        x, last = state[3 : 3 + n], state[3 + n :]
        values, slopes = jacobian(misses, x)
        exact = is_exact(values, goals)
        scales = [size + floor for size, floor in zip(row_sizes(slopes), floors, strict=False)]
        newton = solve_linear(slopes, values, scales)
        if scales:  # with more goals than unknowns, only the miss along the surface can vanish
            values = tuple(_scaled([dot(row, newton) for row in slopes], scales))
        error, length = dot(values, values), dot(newton, newton)

        # Before the first step the best are NaN, which anything betters and nothing plunges from.
        worse = error >= best_error
        if len(goals) > 1:  # the step is a second opinion, as residuals may be in unlike units
            worse &= length >= 0.25 * best_length
        better = ~worse & (length < math.inf)
        plunged = (length < PLUNGE**2 * best_length) & (error < PLUNGE**2 * best_error)
        final = plunged & within(newton, [FINAL_STEP * size for size in sizes_of(x)])
        if n > 1:  # where the slopes are singular to rounding, a tiny step proves nothing
            reach = [dot(map(abs, row), sizes_of(x)) for row in slopes]
            reach = _scaled(reach, scales) if scales else reach
            final &= within(values, [2 * FINAL_STEP * size for size in reach])
        noise = tested_where(
            ~(better | exact) & (error < math.inf),
            lambda: within(values, _noise(misses, start, x, len(goals), scales)),
        )
        arrived = ~final & (exact | noise)

        halves = [0.5 * dx for dx in last]
        moves = choose(better, newton, [-half for half in halves])
        stuck = ~better & ~(dot(halves, halves) > SMALLEST_FRACTION**2 * best_length)
        following = [
            *choose(better, [error, length], [best_error, best_length]),
            final | arrived,
            *choose(arrived, x, [at - move for at, move in zip(x, moves, strict=True)]),
            *choose(better, newton, halves),
        ]
        return following, final | arrived | stuck

    return iterate(step, [math.nan, math.nan, 0, *start, *[0] * n], MAX_STEPS)[2 : 3 + n]


def _scale_floors(misses: Formula, start: Sequence[Operand], goals: Sequence[Expr]) -> list[Expr]:
    """Least squares divides each miss by its slope, and this where an output is stationary."""
    sizes = row_sizes(jacobian(misses, start)[1])
    return [
        1e-3 * size + 1e-4 * abs(goal) + 1e-100 for size, goal in zip(sizes, goals, strict=True)
    ]


def sizes_of(x: Sequence[Expr]) -> list[Expr]:
    """An unknown whose root is 0 only tends to it, so its size has a floor far below rounding."""
    floor = 1e-13 * total(map(abs, x)) + 1e-100
    return [abs(value) + floor for value in x]


def _noise(
    misses: Formula, start: Sequence[Operand], x: Sequence[Expr], count: int, scales: list[Expr]
) -> Sequence[Expr]:
    """The largest residuals that the formula's own rounding can explain."""

    # A loop of two steps, so that the bounds are compiled once: at the start, and then at x.
    def bound(at_start: Expr, *limits: Expr) -> tuple[list[Operand], Expr]:
        point = choose(at_start, start, x)
        errors = rounding_errors(misses, point, sizes_of(point))
        pairs = zip(errors, limits, strict=True)
        smaller = [compute("where", limit < error, limit, error) for error, limit in pairs]
        finite = [compute("where", e < math.inf, LARGEST_GROWTH * e, 0) for e in errors]
        return [0, *choose(at_start, finite, smaller)], ~at_start

    errors = iterate(bound, [1, *[0] * count], 2)[1:]
    return [total(_scaled(errors, scales))] * count if scales else errors


def _scaled(values: Sequence[Expr], scales: Sequence[Expr]) -> list[Expr]:
    return [value / scale for value, scale in zip(values, scales, strict=True)]


def is_exact(values: Sequence[Expr], goals: Sequence[Expr]) -> Expr:
    """Whether the residuals are within the last bit of the goals."""
    # The second term is NaN for an infinite goal, which nothing is within rounding of.
    return within(values, [sys.float_info.epsilon * abs(goal) + (goal - goal) for goal in goals])


def within(values: Sequence[Expr], limits: Sequence[Expr]) -> Expr:
    return every(abs(value) <= limit for value, limit in zip(values, limits, strict=True))


def choose(test: Expr, these: Sequence[Operand], those: Sequence[Operand]) -> list[Expr]:
    return [compute("where", test, a, b) for a, b in zip(these, those, strict=True)]
