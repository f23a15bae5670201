"""A time axis."""

from __future__ import annotations

from abc import ABCMeta
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time, TimeDelta

from wcsgraph.errors import WcsError
from wcsgraph.frames.base import Frame, WorldObject, require_units
from wcsgraph.transforms.base import Transform
from wcsgraph.transforms.linear import Affine

# Scales that differ from each other only by a constant, leap seconds being counted as time.
_ATOMIC_SCALES = {"tai", "tt", "utc"}


class TimeFrame(Frame):
    """The time elapsed since `reference`, a Time, in that one's scale. It comes as a Time.

    The reference keeps its two parts, so a Time is good to nanoseconds within months of it.
    """

    reference: Any

    def __post_init__(self) -> None:
        if not isinstance(self.reference, Time) or not self.reference.isscalar:
            raise WcsError(
                f"Frame {self.name!r}: `reference` must be one Time, not {self.reference!r}."
            )
        self._store(reference=self.reference.copy())
        self._complete(["s"], ["time"], ["time"])
        require_units(self, "time", u.s)

    def conversion_to(self, other: Frame) -> Transform:
        """To another reference and unit, within one scale or among TAI, TT and UTC."""
        if not isinstance(other, TimeFrame):
            return super().conversion_to(other)
        scales = {self.reference.scale, other.reference.scale}
        if len(scales) > 1 and not scales <= _ATOMIC_SCALES:
            raise WcsError(
                f"The scales of {self.name!r} and {other.name!r} run at different rates: convert "
                "the Time objects, or give the step a transform of your own."
            )
        return Affine([[self.units[0].to(other.units[0])]], other._read(self.reference))

    def summary(self) -> str:
        return f"time since {self.reference.isot} {self.reference.scale.upper()}"

    def _world_objects(self) -> list[WorldObject]:
        options = {"reference": self.reference, "unit": self.units[0]}
        getters = (lambda value: self._read(value)[0],)
        recipe = Time, (), options, TimeSince
        return [WorldObject("time", (0,), recipe, getters, self._read, _is_time)]

    def _read(self, time: Any) -> list[Any]:
        elapsed = getattr(time, self.reference.scale) - self.reference
        values = elapsed.unmasked.to_value(self.units[0])
        return [np.where(time.mask, np.nan, values) if time.masked else values]


class TimeSince(metaclass=ABCMeta):  # noqa: B024 (the metaclass is there for `register`)
    """Makes a Time from the time elapsed since a reference, which Time itself can't.

    Any Time counts as an instance, so this can stand for Time in APE 14's serialized classes.
    """

    def __new__(cls, elapsed: Any, reference: Any, unit: Any) -> Any:
        if isinstance(elapsed, Time):
            return elapsed
        undefined = ~np.isfinite(elapsed)
        time = reference + TimeDelta(np.where(undefined, 0, elapsed) * u.Unit(unit))
        if np.any(undefined):  # a Time can't hold NaN
            time = time.copy()
            time[undefined if np.ndim(undefined) else ()] = np.ma.masked
        return time


TimeSince.register(Time)


def _is_time(value: Any) -> bool:
    return isinstance(value, Time)
