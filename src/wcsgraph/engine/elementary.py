"""The elementary functions of a formula. Those whose names end in ``d`` use degrees."""

import math

from wcsgraph.engine.expression import Expr, Operand, as_expr, compute


def sqrt(x: Operand) -> Expr:
    """The square root, or NaN below 0."""
    return compute("sqrt", x)


def exp(x: Operand) -> Expr:
    """e to the power of `x`."""
    return compute("exp", x)


def log(x: Operand) -> Expr:
    """The natural logarithm, or NaN below 0."""
    return compute("log", x)


def log10(x: Operand) -> Expr:
    """The logarithm to base 10, or NaN below 0."""
    return log(x) / math.log(10)


def degrees(angle: Operand) -> Expr:
    """An angle in degrees, from radians."""
    return as_expr(angle) * (180 / math.pi)


def radians(angle: Operand) -> Expr:
    """An angle in radians, from degrees."""
    return as_expr(angle) * (math.pi / 180)


def sin(angle: Operand) -> Expr:
    """The sine of an angle in radians."""
    return compute("sin", angle)


def cos(angle: Operand) -> Expr:
    """The cosine of an angle in radians."""
    return compute("cos", angle)


def tan(angle: Operand) -> Expr:
    """The tangent of an angle in radians."""
    return compute("tan", angle)


def sind(angle: Operand) -> Expr:
    """The sine of an angle in degrees, exact at multiples of 90."""
    return compute("sind", angle)


def cosd(angle: Operand) -> Expr:
    """The cosine of an angle in degrees, exact at multiples of 90."""
    return compute("cosd", angle)


def tand(angle: Operand) -> Expr:
    """The tangent of an angle in degrees."""
    return sind(angle) / cosd(angle)


def arcsin(x: Operand) -> Expr:
    """The angle in [-pi/2, pi/2] whose sine is `x`, or NaN if there is none."""
    return compute("arcsin", x)


def arccos(x: Operand) -> Expr:
    """The angle in [0, pi] whose cosine is `x`, or NaN if there is none."""
    return compute("arccos", x)


def arctan(x: Operand) -> Expr:
    """The angle in [-pi/2, pi/2] whose tangent is `x`."""
    return arctan2(x, 1)


def arctan2(y: Operand, x: Operand) -> Expr:
    """The angle in [-pi, pi] from the x axis to the point (`x`, `y`)."""
    return compute("arctan2", y, x)


def arcsind(x: Operand) -> Expr:
    """`arcsin` in degrees."""
    return degrees(arcsin(x))


def arccosd(x: Operand) -> Expr:
    """`arccos` in degrees."""
    return degrees(arccos(x))


def arctand(x: Operand) -> Expr:
    """`arctan` in degrees."""
    return degrees(arctan(x))


def arctan2d(y: Operand, x: Operand) -> Expr:
    """`arctan2` in degrees."""
    return degrees(arctan2(y, x))
