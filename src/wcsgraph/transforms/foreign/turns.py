"""Tells a miss of whole turns from a real one, as -10 degrees are 350 to a sky model."""

from collections.abc import Callable, Sequence

from wcsgraph.engine import ops
from wcsgraph.engine.expression import Expr

# How near to whole turns a miss must be for them to be dropped: very, if it may be no angle.
WHOLE_TURN = 1e-3
WHOLE_TURN_WITHOUT_UNIT = 1e-12
# In turns. An angle follows so small a move of its goal. A value held at a table's end does not.
NUDGE = 1e-5


def unwound(
    goals: Sequence[Expr],
    reached: Sequence[Expr],
    units: Sequence[str | None],
    round_trip: Callable[..., Sequence[Expr]],
) -> tuple[Expr, ...]:
    """The goals, each on the turn that `round_trip` has `reached` from them."""
    moved = list(goals)
    for axis, (goal, unit) in enumerate(zip(goals, units, strict=True)):
        if (turn := _turn_in(unit)) is None:
            continue
        turns = (reached[axis] - goal) / turn
        tolerance = WHOLE_TURN if unit else WHOLE_TURN_WITHOUT_UNIT
        is_whole = (abs(turns) > 0.5) & (_fraction(turns) < tolerance)
        nudged = [ops.guard(is_whole, y) for y in goals]  # NaN spares the work elsewhere
        nudged[axis] += NUDGE * turn
        lag = _fraction((round_trip(*nudged)[axis] - nudged[axis]) / turn - turns)
        moved[axis] = ops.where(is_whole & ~(lag > NUDGE / 2), goal + turn * ops.rint(turns), goal)
    return tuple(moved)


def _turn_in(unit: str | None) -> float | None:
    """None if the unit is no angle."""
    import astropy.units as u

    known = u.Unit(unit or "deg", parse_strict="silent")
    return float(u.deg.to(known, 360.0)) if known.is_equivalent(u.deg) else None


def _fraction(turns: Expr) -> Expr:
    return abs(turns - ops.rint(turns))
