"""The element-wise operations of an expression graph, each defined by what NumPy computes."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.float64]


def _half_turns(angle: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The angle folded exactly into [-90, 90] degrees, and the sign that the folding costs."""
    angle = np.fmod(angle, 360.0) if np.any(np.abs(angle) > 1e14) else angle
    turns = np.rint(angle / 180)
    return angle - 180 * turns, 1 - 2 * (turns - 2 * np.floor(turns / 2))


def _sind(angle: FloatArray) -> Any:
    folded, sign = _half_turns(angle)
    return sign * np.sin(np.radians(folded))


def _cosd(angle: FloatArray) -> Any:
    folded, sign = _half_turns(angle)
    return sign * np.sin(np.radians(90 - np.abs(folded)))


def take(table: FloatArray, index: FloatArray) -> Any:
    """The entry at the whole part of an index, held inside the table. A NaN index gives NaN."""
    inside = np.fmin(np.fmax(index, 0), len(table) - 1)
    return np.where(np.isnan(index), np.nan, table[inside.astype(np.intp)])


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
    "where": np.where,
    "guard": lambda valid, value: np.where(valid, value, np.nan),
}

ELEMENTWISE = ARITHMETIC | COMPARISONS | LOGIC | CHOICES
