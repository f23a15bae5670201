"""A numerical inverse in standard models: a fixed number of Newton's steps, and then a check.

Left to itself, gwcs iterates only on images of the sky, and may return what did not converge.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from astropy.modeling import models

from wcsgraph.engine import ops
from wcsgraph.engine.expression import CONSTANTS, Expr, Operand, as_expr
from wcsgraph.interop.export.formulas import spelled_out
from wcsgraph.interop.export.wiring import Model, chained, side_by_side, stacked
from wcsgraph.transforms import Transform
from wcsgraph.transforms.matrices import is_singular

STEPS = 8
MOST_AXES = 2


def newton_inverse(transform: Transform, model: Model, start: Model | None = None) -> Model | None:
    """Inverts `model`, which is that of `transform`. It gives NaN where it has not converged."""
    n = transform.n_inputs
    if n != transform.n_outputs or n > MOST_AXES:
        return None
    if start is None and (start := _start(transform)) is None:
        return None
    probing = chained(
        spelled_out(partial(_probes, n), 2 * n), stacked(models.Identity(2 * n), *[model] * (n + 1))
    )
    step, last = (probing | spelled_out(partial(f, n), n * (n + 3)) for f in (_next, _checked))
    return chained(side_by_side(start, models.Identity(n)), *[step] * (STEPS - 1), last)


def _start(transform: Transform) -> Model | None:
    """The first of the transform's own guesses that standard models can express."""

    def guess(index: int) -> Callable[..., Sequence[Operand]]:
        return lambda *goals: transform.first_guesses(*goals)[index]

    n = transform.n_outputs
    guesses = transform.first_guesses(*(Expr("variable") for _ in range(n)))
    usable = (k for k, each in enumerate(guesses) if not _is_stationary(transform, each))
    starts = (spelled_out(guess(index), n) for index in usable)
    return next((start for start in starts if start is not None), None)


def _is_stationary(transform: Transform, guess: Sequence[Operand]) -> bool:
    if any(as_expr(value).op not in CONSTANTS for value in guess):
        return False
    slopes = transform.jacobian(*map(float, guess))
    return not np.isfinite(slopes).all() or is_singular(slopes)


def _nudge(x: Sequence[Expr]) -> Expr:
    """The distance over which slopes are taken."""
    return 1e-6 * ops.total(map(abs, x)) + 1e-7


def _probes(n: int, *state: Expr) -> list[Expr]:
    """The state is the estimate and the goal. After it come the points to evaluate."""
    x, nudge = state[:n], _nudge(state[:n])
    nudged = [x[k] + nudge if k == axis else x[k] for axis in range(n) for k in range(n)]
    return [*state, *x, *nudged]


def _correction(n: int, values: Sequence[Expr]) -> list[Expr]:
    """In nudges, from the state and the values at the probes."""
    _, goal, here, *nudged = (values[k : k + n] for k in range(0, len(values), n))
    miss, *columns = ([a - b for a, b in zip(row, here, strict=True)] for row in (goal, *nudged))
    if n == 1:
        return [miss[0] / columns[0][0]]
    area = _cross(*columns)
    return [_cross(miss, columns[1]) / area, _cross(columns[0], miss) / area]


def _cross(a: Sequence[Expr], b: Sequence[Expr]) -> Expr:
    return a[0] * b[1] - a[1] * b[0]


def _moved(x: Sequence[Expr], correction: Sequence[Expr]) -> list[Expr]:
    nudge = _nudge(x)
    return [at + nudge * move for at, move in zip(x, correction, strict=True)]


def _next(n: int, *values: Expr) -> list[Expr]:
    return [*_moved(values[:n], _correction(n, values)), *values[n : 2 * n]]


def _checked(n: int, *values: Expr) -> list[Expr]:
    correction = _correction(n, values)
    converged = ops.total(map(abs, correction)) <= 0.01
    return [ops.guard(converged, x) for x in _moved(values[:n], correction)]
