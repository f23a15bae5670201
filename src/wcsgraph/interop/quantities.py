"""Numbers that may have units."""

from numbers import Real
from typing import Any

import astropy.units as u
import numpy as np

from wcsgraph.errors import WcsError


def unit_of(value: Any) -> Any:
    """The unit of a quantity, or of the first in a list. None for plain numbers."""
    if isinstance(value, list):
        return unit_of(value[0]) if value else None
    return value.unit if isinstance(value, u.Quantity) else None


def magnitude(value: Any, unit: Any = None) -> Any:
    """The numbers in a quantity or a list of them: in `unit`, or without one as they are."""
    if isinstance(value, list):
        return [magnitude(item, unit) for item in value]
    if isinstance(value, u.Quantity):
        return value.to_value(unit)
    is_array = isinstance(value, np.ndarray) and value.dtype.kind in "biuf"
    if isinstance(value, bool) or not (isinstance(value, float | Real) or is_array):
        raise TypeError(f"{value!r:.40} is not a number")
    return value


def parsed_unit(text: Any) -> Any:
    if isinstance(text, u.UnitBase):
        return text
    for spelling in ("generic", "vounit") if isinstance(text, str) else ():
        try:
            return u.Unit(str(text), format=spelling)
        except (ValueError, ArithmeticError):
            continue
    raise WcsError(f"{text!r:.80} is not a unit that astropy knows.")
