"""Bounded iteration inside a formula."""

from collections.abc import Callable, Sequence

from wcsgraph.engine.expression import Expr, Operand, as_number
from wcsgraph.engine.function import Function, Loop, results
from wcsgraph.errors import WcsError

Step = Callable[..., tuple[Sequence[Operand], Operand]]


def iterate(step: Step, start: Sequence[Operand], limit: int) -> tuple[Expr, ...]:
    """Repeat ``state, finished = step(*state)`` at least once and at most `limit` times.

    Each point stops by itself, so its result never depends on the points beside it.
    """
    return repeat(step, start, limit, optional=False)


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
    return results(Expr("loop", args, Loop(traced, max(1, int(limit)), optional)), len(start))
