"""The element-wise operations of an expression graph, each defined by what NumPy computes."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.float64]


def _half_turns(angle: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The angle folded exactly into [-90, 90] degrees, and the radians in a degree.

    Those are negative after an odd number of half turns.
    """
    huge = np.abs(angle) > 1e12
    if np.count_nonzero(huge):
        angle = np.where(huge, np.fmod(angle, 360.0), angle)
    turns = np.rint(angle * (1 / 180))
    odd = 0.5 * turns - np.floor(0.5 * turns)
    return angle - 180 * turns, (0.25 - odd) * (np.pi / 45)


def _sind(angle: FloatArray) -> Any:
    """A zero has the sign of its angle, so that `arctan2` gives back 180 and -180."""
    folded, degree = _half_turns(angle)
    value = np.sin(folded * degree)
    return np.where(zero, 0 * angle, value) if np.count_nonzero(zero := value == 0) else value


def _cosd(angle: FloatArray) -> Any:
    folded, degree = _half_turns(angle)
    return np.sin((90 - np.abs(folded)) * degree) + 0.0  # never -0


def take(table: FloatArray, index: FloatArray) -> Any:
    """The entry at the whole part of an index, held inside the table. A NaN index gives NaN."""
    inside = np.fmin(np.fmax(index, 0), len(table) - 1)
    return np.where(np.isnan(index), np.nan, table[inside.astype(np.intp)])


def _where(test: Any, if_true: Any, if_false: Any) -> Any:
    """Most tests come out alike for a whole block, and counting costs far less than choosing."""
    count = np.count_nonzero(test)
    if count in (0, test.size):
        chosen = if_true if count else if_false
        return chosen if chosen.size >= test.size else np.full(test.shape, chosen)
    return np.where(test, if_true, if_false)


ARITHMETIC: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "subtract": np.subtract,
    "multiply": np.multiply,
    "divide": np.divide,
    "negative": np.negative,
    "absolute": np.absolute,
    "copysign": np.copysign,
    "floor": np.floor,
    "rint": np.rint,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "sind": _sind,
    "cosd": _cosd,
    "arcsin": np.arcsin,
    "arccos": np.arccos,
    "arctan2": np.arctan2,
    "exp": np.exp,
    "log": np.log,
    "power": np.power,
}

COMPARISONS: dict[str, Callable[..., Any]] = {
    "less": np.less,
    "less_equal": np.less_equal,
    "equal": np.equal,
    "not_equal": np.not_equal,
}

LOGIC: dict[str, Callable[..., Any]] = {
    "and": np.logical_and,
    "or": np.logical_or,
    "not": np.logical_not,
}

CHOICES: dict[str, Callable[..., Any]] = {
    "where": _where,
    "guard": lambda valid, value: _where(valid, value, np.float64(np.nan)),
}

ELEMENTWISE = ARITHMETIC | COMPARISONS | LOGIC | CHOICES
