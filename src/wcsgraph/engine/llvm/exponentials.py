"""Vector exponentials, logarithms and powers. The C library takes the edges of their ranges."""

import math
import struct
import sys

from wcsgraph.engine.llvm import coefficients as terms
from wcsgraph.engine.llvm.vector import ROUNDER, Real, multiply_add, polynomial, unless_rare

_LN2_HIGH, _LN2_LOW = terms.SHORT_LN2
_LARGEST_EXPONENT = 708  # exp is a normal number up to here, on both sides


def exp(x: Real) -> Real:
    return unless_rare(_exp_of_sum(x, x.like(0)), abs(x) > _LARGEST_EXPONENT, "exp", x)


def _exp_of_sum(x: Real, small: Real) -> Real:
    rounded = multiply_add(x, 1 / math.log(2), ROUNDER)
    doublings = rounded - ROUNDER
    rest = multiply_add(doublings, -_LN2_HIGH, x) + multiply_add(doublings, -_LN2_LOW, small)
    scale = ((rounded.bits() + 1023) << 52).real()
    return (1 + multiply_add(rest * rest, polynomial(terms.EXP, rest), rest)) * scale


def log(x: Real) -> Real:
    doublings, excess = _split(x)
    # log(1 + f) = 2 arctanh(s) for s = f / (2 + f), and 2 s = f - s f.
    s = excess / (2 + excess)
    series = s * s * multiply_add(s * s, polynomial(terms.ARCTANH, s * s), 2 / 3)
    small_parts = multiply_add(s, series - excess, doublings * _LN2_LOW)
    value = multiply_add(doublings, _LN2_HIGH, excess + small_parts) + 0 * x  # NaN stays NaN
    return unless_rare(value, (x < sys.float_info.min) | x.equals(math.inf), "log", x)


def power(base: Real, exponent: Real) -> Real:
    high, low = _long_log(base)
    head = exponent.head(26)
    product = head * high
    value = _exp_of_sum(product, multiply_add(exponent - head, high, exponent * low))
    usual = base > sys.float_info.min, base < math.inf, abs(product) < _LARGEST_EXPONENT
    return unless_rare(value, ~usual[0] | ~usual[1] | ~usual[2], "pow", base, exponent)


def _long_log(x: Real) -> tuple[Real, Real]:
    """The logarithm to 64 bits, as 26 and the rest: a power multiplies its error by up to 708."""
    doublings, excess = _split(x)
    s = excess / (2 + excess)
    s_high, f_high = s.head(17), excess.head(26)
    s_low = (excess - 2 * s_high - s_high * f_high - s_high * (excess - f_high)) / (2 + excess)

    cube = s_high * s_high * s_high
    cubic = (cube * (2 / 3)).head(26)
    cube_low = s_low * multiply_add(s, s + s_high, s_high * s_high)
    small_parts = (2 * cube - 3 * cubic + 2 * cube_low) * (1 / 3) + 2 * s_low
    small_parts += s * (s * s) * (s * s) * polynomial(terms.ARCTANH, s * s) + doublings * _LN2_LOW

    whole = doublings * _LN2_HIGH
    high = (whole + 2 * s_high + cubic + small_parts).head(26)
    return high, whole - high + 2 * s_high + cubic + small_parts


def _split(x: Real) -> tuple[Real, Real]:
    """The n and f of ``x = 2^n (1 + f)``, with 1 + f within a factor of sqrt(2) of 1."""
    doublings = (x.bits() - _bits_of(math.sqrt(0.5))) >> 52
    fraction = (x.bits() - (doublings << 52)).real()
    return (doublings + _bits_of(ROUNDER)).real() - ROUNDER, fraction - 1


def _bits_of(value: float) -> int:
    return int.from_bytes(struct.pack(">d", value))
