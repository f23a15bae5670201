"""Calls other people's code on arrays, which may want units and may raise on a single point."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wcsgraph.engine.arrays import as_real_array
from wcsgraph.engine.primitives import FloatArray
from wcsgraph.errors import WcsError


@dataclass(frozen=True, eq=False)
class Call:
    """A function as one of plain arrays. It sees only finite numbers, as many raise on the others.

    `depends` has a row for each output. Where some don't depend on an input that is not finite,
    the function is given 0 for that one.
    """

    function: Callable[..., Any]
    input_units: Sequence[str | None]
    output_units: Sequence[str | None]
    depends: NDArray[np.bool_]

    def __call__(self, *arrays: FloatArray) -> list[FloatArray]:
        finite = np.isfinite(arrays)
        defined = np.array([finite[row].all(axis=0) for row in self.depends])
        outputs = np.full(defined.shape, np.nan)
        if (used := defined.any(axis=0)).any():
            outputs[:, used] = self._results([x[used] for x in np.where(finite, arrays, 0)])
        return list(np.where(defined, outputs, np.nan))

    def _results(self, arrays: list[FloatArray]) -> list[FloatArray]:
        import astropy.units as u

        shape, count = arrays[0].shape, len(self.output_units)
        pairs = zip(arrays, self.input_units, strict=True)
        inputs = [x if unit is None else u.Quantity(x, unit) for x, unit in pairs]
        try:
            with np.errstate(all="ignore"):
                given = self.function(*inputs)
        except Exception as error:  # other people's code, perhaps with parameters from a file
            raise WcsError(f"The wrapped {self.function!r:.80} fails: {error!r:.300}") from error
        results = given if isinstance(given, tuple | list) or np.ndim(given) > 1 else [given]
        if len(results) != count:
            raise WcsError(
                f"{self.function!r:.80} gives {len(results)} outputs, but n_outputs is {count}."
            )
        try:
            plain = [
                as_real_array(values.to_value(unit) if isinstance(values, u.Quantity) else values)
                for values, unit in zip(results, self.output_units, strict=True)
            ]
        except u.UnitsError as error:
            raise WcsError(f"{self.function!r:.80} does not give `output_units`: {error}") from None
        if any(values.shape not in ((), shape) for values in plain):
            raise WcsError(f"{self.function!r:.80} must give one value for each point.")
        return [np.broadcast_to(values, shape) for values in plain]

    def or_infinity(self, *arrays: FloatArray) -> list[FloatArray]:
        """The outputs, or infinity for all points if the function raises."""
        try:
            return self(*arrays)
        except Exception:
            return [np.full_like(arrays[0], np.inf)] * len(self.output_units)

    def or_nan(self, *arrays: FloatArray) -> list[FloatArray]:
        """The outputs, with NaN for just those points that the function raises on."""
        try:
            return self(*arrays)
        except Exception:
            if len(arrays[0]) == 1:
                return [np.array([np.nan])] * len(self.output_units)
        halves = np.array_split(np.array(arrays), 2, axis=1)
        return list(np.hstack([self.or_nan(*half) for half in halves]))
