"""Runs SciPy's least squares on a problem's triangle, and judges whether it converged."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from wcsgraph.calibrate.blocks import Triangle
from wcsgraph.engine.primitives import FloatArray
from wcsgraph.errors import WcsError

# A combination of unknowns is undetermined if it has less than this part of their own effects.
SEPARABLE = 1e-11
# A fit has converged once the step that is left is this part of a standard error.
LAST_STEP = 1e-3
# Where rounding stops the solver short of that, the step may be so many times the resolution.
STALLED = 1e3
MOST_NAMED = 20


class Linearized:
    """The problem at one place, along the combinations of unknowns that are independent there."""

    def __init__(self, values: FloatArray, triangle: Triangle) -> None:
        self.values = values
        rows = triangle.whole()
        self.defined = bool(np.isfinite(rows).all())
        if not self.defined:
            return
        self.sizes = np.where(triangle.sizes > 0, triangle.sizes, 1)
        turn, strengths, self.combinations = np.linalg.svd(rows[:-1, :-1] / self.sizes)
        self.loose = strengths < SEPARABLE
        misses = turn.T @ rows[:-1, -1]
        # The solver is to leave loose combinations where they are.
        self.strengths = np.where(self.loose, 1, strengths)
        self.reducible = np.where(self.loose, 0, misses)
        self.irreducible = float(np.hypot(rows[-1, -1], np.linalg.norm(misses[self.loose])))

    @property
    def root(self) -> FloatArray:
        """The matrix whose product with its own transpose is the covariance."""
        return np.asarray(self.combinations.T / self.strengths / self.sizes[:, None])

    @property
    def step(self) -> FloatArray:
        """The Gauss-Newton step."""
        return -self.root @ self.reducible

    def require_determined(self, names: Sequence[str]) -> None:
        shares = np.linalg.norm(self.combinations[self.loose], axis=0)
        if not shares.any():
            return
        involved = [name for name, share in zip(names, shares, strict=True) if share > 1e-4]
        listed = ", ".join(involved[:MOST_NAMED])
        if len(involved) > MOST_NAMED:
            listed += f" and {len(involved) - MOST_NAMED} more"
        count = int(self.loose.sum())
        if count == len(involved):
            raise WcsError(
                f"The points say nothing about {listed}. Fix them, give them priors, or add "
                "points that depend on them."
            )
        raise WcsError(
            f"The points can't separate {listed}. Fix {count} of them, give priors, or add points "
            "that tell them apart: too few, or points along one line, don't."
        )


class _ConvergedError(Exception):
    """Ends SciPy's loop. Its own tests don't know the errors of the unknowns."""


class Solver:
    """Finds the least sum of squares for `linearize`, which gives the triangle at some values.

    There are `n_rows` residuals, and a length of `resolution` among them is lost in rounding.
    """

    def __init__(
        self, linearize: Callable[[FloatArray], Triangle], n_rows: int, resolution: float
    ) -> None:
        self._linearize, self._n_rows, self._resolution = linearize, n_rows, resolution

    def solve(self, start: FloatArray, most_steps: int) -> Linearized:
        """The problem within one negligible `step` of its solution."""
        self._best = self._latest = first = Linearized(start, self._linearize(start))
        if not first.defined:
            raise WcsError(
                "Some derivatives are undefined at the start of the fit: start from other values."
            )
        if self._settled(first):
            return first
        from scipy.optimize import least_squares

        # In these units the full first step is well within the solver's first radius, which is 1.
        self._start = start
        self._units = 4 * np.linalg.norm(first.step * first.sizes) / first.sizes
        with suppress(_ConvergedError):
            outcome = least_squares(
                self._residuals, 0 * start, self._slopes, x_scale=1.0, max_nfev=most_steps + 1,
                ftol=1e-14, xtol=1e-12, gtol=None,
            )  # fmt: skip
            if outcome.status < 1 or not self._settled(self._best, STALLED, 30):
                ending = "stalled" if outcome.status > 0 else f"ran through {most_steps} steps"
                raise WcsError(
                    f"The fit did not converge: it {ending} at a sum of squares of "
                    f"{_cost(self._best):.6g}, where a linear model reaches "
                    f"{self._best.irreducible**2:.6g}. Start nearer the solution, free fewer "
                    "parameters, or raise `max_steps`."
                )
        return self._best

    def _settled(self, at: Linearized, rounding: float = 1, errors: float = 1) -> bool:
        scatter = at.irreducible / np.sqrt(self._n_rows)
        allowed = max(errors * LAST_STEP * scatter, rounding * self._resolution)
        return bool(np.linalg.norm(at.reducible) <= allowed)

    def _at(self, moves: FloatArray) -> Linearized:
        values = self._start + moves * self._units
        if not np.array_equal(values, self._latest.values):
            self._latest = Linearized(values, self._linearize(values))
        return self._latest

    def _residuals(self, moves: FloatArray) -> FloatArray:
        at = self._at(moves)
        if not at.defined:
            return np.full(len(moves) + 1, np.inf)
        # Near the end, rounding hides a fall in the sum; but a far stationary point is no minimum.
        if self._settled(at) and _cost(at) <= 1.001 * _cost(self._best) + self._resolution**2:
            self._best = at
            raise _ConvergedError
        self._best = min(self._best, at, key=_cost)
        return np.append(at.reducible, at.irreducible)

    def _slopes(self, moves: FloatArray) -> FloatArray:
        at = self._at(moves)
        slopes = at.strengths[:, None] * at.combinations * (at.sizes * self._units)
        return np.pad(slopes, [(0, 1), (0, 0)])


def _cost(at: Linearized) -> float:
    return float(at.reducible @ at.reducible + at.irreducible**2)
