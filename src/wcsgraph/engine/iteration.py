"""Bounded iteration inside a formula."""

from collections.abc import Callable, Sequence
from numbers import Integral

from wcsgraph.engine.expression import Expr, Operand, as_number
from wcsgraph.engine.function import Function, Loop, results
from wcsgraph.errors import WcsError

MOST_STEPS = 10**6

Step = Callable[..., tuple[Sequence[Operand], Operand]]


def iterate(step: Step, start: Sequence[Operand], limit: int) -> tuple[Expr, ...]:
    """Repeat ``state, finished = step(*state)`` at least once and at most `limit` times.

    It gives the last state. Each point stops by itself, so its result never depends on the
    points beside it.
    """
    if not isinstance(limit, Integral) or not 1 <= limit <= MOST_STEPS:
        raise WcsError(f"An iteration's limit is a whole number from 1 to {MOST_STEPS:,}.")
    return repeat(step, start, int(limit), optional=False)


def tested_where(wanted: Expr, test: Callable[[], Expr]) -> Expr:
    """``wanted & test()``, for a costly test that is seldom wanted."""
    return repeat(lambda _: ([test()], True), [wanted], 1, optional=True)[0] != 0


def repeat(step: Step, start: Sequence[Operand], limit: int, optional: bool) -> tuple[Expr, ...]:
    def body(*state: Expr) -> tuple[Operand, ...]:
        following, finished = step(*state)
        if len(following) != len(state):
            raise WcsError(f"An iteration's step gives {len(following)} values for {len(state)}.")
        return (*following, finished)

    traced = Function.trace(body, len(start))
    args = (*map(as_number, start), *traced.captured)
    return results(Expr("loop", args, Loop(traced, limit, optional)), len(start))
