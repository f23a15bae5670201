"""Vector sines, cosines and tangents, and their inverses.

The builder writes a repeated instruction once, so the sine and the cosine of one angle share all
but their last steps.
"""

import math

from wcsgraph.engine.llvm import coefficients as terms
from wcsgraph.engine.llvm.vector import (
    ROUNDER,
    Bits,
    Flag,
    Real,
    multiply_add,
    polynomial,
    unless_rare,
    where,
)


def sind(angle: Real) -> Real:
    quadrant, sine, cosine = _reduce_degrees(angle)
    # Adding 0 turns -0 into 0, so a zero has the sign of its angle.
    return (_turned(quadrant, sine, cosine) + 0.0).flipped_by(angle.bits())


def cosd(angle: Real) -> Real:
    quadrant, sine, cosine = _reduce_degrees(angle)
    return _turned(quadrant + 1, sine, cosine) + 0.0


def _reduce_degrees(angle: Real) -> tuple[Bits, Real, Real]:
    """The nearest quarter turn to the angle's size, and the sine and cosine of the exact rest."""
    size = abs(angle)
    size = unless_rare(size, size > 1e12, "fmod", size, 360)
    rounded = multiply_add(size, 1 / 90, ROUNDER)
    rest = multiply_add(rounded - ROUNDER, -90, size)
    square = rest * rest
    sine = multiply_add(rest, terms.SIND[0], rest * square * polynomial(terms.SIND[1:], square))
    return rounded.bits(), sine, multiply_add(square, polynomial(terms.COSD, square), 1)


def _turned(quadrant: Bits, sine: Real, cosine: Real) -> Real:
    """The sine of an angle that is larger by some quarter turns."""
    return where((quadrant << 63).is_negative(), cosine, sine).flipped_by(quadrant << 62)


def sin(angle: Real) -> Real:
    quadrant, rest, sine_less_rest, cosine_less_one, rare = _reduce_radians(angle)
    value = _turned(quadrant, rest + sine_less_rest, 1 + cosine_less_one)
    return unless_rare(value.flipped_by(angle.bits()), rare, "sin", angle)


def cos(angle: Real) -> Real:
    quadrant, rest, sine_less_rest, cosine_less_one, rare = _reduce_radians(angle)
    value = _turned(quadrant + 1, rest + sine_less_rest, 1 + cosine_less_one)
    return unless_rare(value, rare, "cos", angle)


def tan(angle: Real) -> Real:
    quadrant, rest, sine_less_rest, cosine_less_one, rare = _reduce_radians(angle)
    tangent = rest + multiply_add(-rest, cosine_less_one, sine_less_rest) / (1 + cosine_less_one)
    value = where((quadrant << 63).is_negative(), -1 / tangent, tangent)
    return unless_rare(value.flipped_by(angle.bits()), rare, "tan", angle)


def _reduce_radians(angle: Real) -> tuple[Bits, Real, Real, Real, Flag]:
    """The nearest quarter turn to the angle's size, the rest r, sin(r) - r and cos(r) - 1.

    Last come the lanes for which three parts of pi are too few.
    """
    size = abs(angle)
    rounded = multiply_add(size, 2 / math.pi, ROUNDER)
    turns = rounded - ROUNDER
    first, second, third = terms.SHORT_QUARTER_TURN
    coarse = multiply_add(turns, -first, size)
    fine = multiply_add(turns, -second, coarse)
    lost = multiply_add(turns, -third, multiply_add(turns, -second, coarse - fine))
    rest = fine + lost
    lost = (fine - rest) + lost

    square = rest * rest
    sine_less_rest = multiply_add(rest * square, polynomial(terms.SIN, square), lost)
    cosine_less_one = multiply_add(square, polynomial(terms.COS, square), -rest * lost)
    rare = (size > 2**20) | (abs(rest) < turns * 2**-60)
    return rounded.bits(), rest, sine_less_rest, cosine_less_one, rare


def arctan2(y: Real, x: Real) -> Real:
    steep = abs(y) > abs(x)
    short, long = where(steep, abs(x), abs(y)), where(steep, abs(y), abs(x))
    # Two zeros have the ratio 0, and two infinities 1.
    long = where(long < math.ulp(0), math.ulp(0), long)
    ratio = where(short.equals(long), 1, short / long)

    quarters = where(steep, 1, where(x.bits().is_negative(), 2, 0))
    lead = where(steep, -ratio, ratio).flipped_by(x.bits())
    return _angle(quarters, lead, ratio * ratio, terms.ARCTAN).intrinsic("copysign", y)


def arcsin(x: Real) -> Real:
    small, square, chord = _fold_arcsin(x)
    angle = _angle(where(small, 0, 1), where(small, abs(x), -chord), square, terms.ARCSIN)
    return angle.intrinsic("copysign", x)


def arccos(x: Real) -> Real:
    small, square, chord = _fold_arcsin(x)
    lead = where(small, -x, chord.flipped_by(x.bits()))
    return _angle(where(small, 1, where(x < 0, 2, 0)), lead, square, terms.ARCSIN)


def _fold_arcsin(x: Real) -> tuple[Flag, Real, Real]:
    """Past 1/2, ``arccos(x) = 2 arcsin(chord / 2)`` keeps the series short."""
    small = abs(x) < 0.5
    square = where(small, x * x, 0.5 * (1 - abs(x)))
    return small, square, 2 * square.intrinsic("sqrt")


def _angle(quarters: Real, lead: Real, square: Real, series: tuple[float, ...]) -> Real:
    """``quarters * pi / 2 + lead * (1 + square * P(square))``, with the small parts together."""
    high, low = terms.QUARTER_TURN
    small_parts = multiply_add(lead * square, polynomial(series, square), quarters * low)
    return multiply_add(quarters, high, lead) + small_parts
