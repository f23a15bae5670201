"""The edges of a projection's domain: NaN beyond them, but not for a miss by rounding alone."""

from wcsgraph.engine import ops
from wcsgraph.engine.expression import Expr, Operand
from wcsgraph.transforms.sky.sphere import SinCos

#: How far past an edge still counts as on it: for numbers of about 1, and for degrees.
SLACK = 1e-12
DEGREE_SLACK = 1e-10


def not_negative(value: Expr, slack: float = SLACK) -> Expr:
    return ops.guard(value >= -slack, ops.where(value < 0, 0, value))


def within(value: Expr, limit: Operand, slack: float = DEGREE_SLACK) -> Expr:
    """A value from -limit to limit."""
    held = ops.where(abs(value) > limit, side(value) * limit, value)
    return ops.guard(abs(value) <= limit + slack, held)


def along_parallel(x: Expr, scale: Expr, limit: Operand = 180) -> Expr:
    """The longitude ``x / scale``, up to `limit` each way. At a pole, where scale is 0, it is 0."""
    return within(x, limit * scale) / ops.where(scale == 0, 1, scale)


def ring_at_depth(depth: Expr) -> SinCos:
    """The sine and cosine of the latitude that is this far below the north pole: 0 to 2."""
    return 1 - depth, ops.sqrt(not_negative(depth * (2 - depth)))


def both_defined(x: Expr, y: Expr, valid: Operand = True) -> tuple[Expr, Expr]:
    """A point of the plane, which is never half NaN."""
    valid = ops.isfinite(x + y) & valid
    return ops.guard(valid, x), ops.guard(valid, y)


def side(value: Operand) -> Expr:
    """-1 or 1, never 0. Mirroring by it, unlike by `abs`, keeps the right slope on the mirror."""
    return ops.where(value < 0, -1, 1)
