"""Series of orthogonal polynomials, which stay well conditioned at high degree."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wcsgraph.engine import ops
from wcsgraph.engine.expression import ONE, ZERO, Expr, Operand
from wcsgraph.engine.primitives import FloatArray
from wcsgraph.errors import WcsError
from wcsgraph.fields import refuse_quantities
from wcsgraph.transforms.base import Outputs, Transform
from wcsgraph.transforms.distortions.polynomial import Terms, coefficient_array, padded_together
from wcsgraph.transforms.linear import require_finite


class _Series(Transform):
    coefficients: FloatArray
    domains: tuple[tuple[float, float], ...]

    def __init__(
        self, *series: Terms, domains: ArrayLike | None = None, name: str | None = None
    ) -> None:
        refuse_quantities(self, series, domains)
        coefficients = padded_together([coefficient_array(terms) for terms in series])
        if domains is None:
            domains = [(-1, 1)] * (coefficients.ndim - 1)
        self._assign(coefficients=coefficients, domains=domains, name=name)

    def __post_init__(self) -> None:
        require_finite(self, "coefficients", max(2, self.coefficients.ndim))
        try:
            ends = np.array(self.domains, np.float64).reshape(self.n_inputs, 2)
        except (TypeError, ValueError):
            ends = np.zeros((1, 2))
        if not (np.isfinite(ends).all() and np.diff(ends).all()):
            raise WcsError(
                f"{type(self).__name__}: `domains` needs two different ends for each of "
                f"{self.n_inputs} inputs, not {self.domains!r}."
            )
        self._store(domains=ends.tolist())

    @property
    def n_inputs(self) -> int:
        return self.coefficients.ndim - 1

    @property
    def n_outputs(self) -> int:
        return len(self.coefficients)

    @property
    def _defined_everywhere(self) -> bool:
        return True

    def first_guesses(self, *outputs: Expr) -> list[Sequence[Operand]]:
        return [[a + part * (b - a) for a, b in self.domains] for part in (0.5, 0.1, 0.9)]

    def _middle(self, after: Sequence[float]) -> Sequence[float]:
        return [(a + b) / 2 for a, b in self.domains]

    def _following(self, n: int, x: Expr, last: Expr, before: Expr) -> Expr:
        """The polynomial of degree n + 1, from those of degrees n and n - 1."""
        raise NotImplementedError

    def _sums(self, inputs: Sequence[Expr]) -> list[Expr]:
        bases = []
        for x, (a, b), count in zip(inputs, self.domains, self.coefficients.shape[1:], strict=True):
            scaled, basis = (x - (a + b) / 2) * (2 / (b - a)), [ZERO, ONE]
            for n in range(count - 1):
                basis.append(self._following(n, scaled, basis[-1], basis[-2]))
            bases.append(basis[1:])
        return [_contracted(terms, bases) for terms in self.coefficients.tolist()]


def _contracted(terms: Any, bases: Sequence[Sequence[Expr]]) -> Expr:
    first, *others = bases
    return ops.dot([_contracted(row, others) for row in terms] if others else terms, first)


class Chebyshev(_Series):
    """A series for each output, in which ``[i, j, ...]`` multiplies ``T_i(x) * T_j(y) * ...``.

    The series are given as for `Polynomial`. `domains` has, for each input, the two values that
    are scaled to -1 and 1. It sets no bounds: the series goes on beyond them.
    """

    def formula(self, *inputs: Expr) -> Outputs:
        return self._sums(inputs)

    def _following(self, n: int, x: Expr, last: Expr, before: Expr) -> Expr:
        return 2 * x * last - before if n else x


class Legendre(_Series):
    """Like `Chebyshev`, with Legendre's polynomials."""

    def formula(self, *inputs: Expr) -> Outputs:
        return self._sums(inputs)

    def _following(self, n: int, x: Expr, last: Expr, before: Expr) -> Expr:
        return (2 * n + 1) / (n + 1) * x * last - n / (n + 1) * before


class Hermite(_Series):
    """Like `Chebyshev`, with Hermite's polynomials in the physicists' form: 1, 2x, 4x^2 - 2..."""

    def formula(self, *inputs: Expr) -> Outputs:
        return self._sums(inputs)

    def _following(self, n: int, x: Expr, last: Expr, before: Expr) -> Expr:
        return 2 * x * last - 2 * n * before


class Zernike(Transform):
    """A list of coefficients for each output, on the disc of this `radius` about `centre`.

    Order and scale are those of Noll (1976): 1, 2x, 2y, defocus, oblique astigmatism..., each of
    unit RMS over the disc. The series goes on beyond the disc.
    """

    coefficients: FloatArray
    radius: float = 1.0
    centre: tuple[float, ...] = (0.0, 0.0)

    def __init__(
        self,
        *series: ArrayLike,
        radius: float = 1.0,
        centre: Sequence[float] = (0.0, 0.0),
        name: str | None = None,
    ) -> None:
        refuse_quantities(self, series)
        coefficients = padded_together(series)
        self._assign(coefficients=coefficients, radius=radius, centre=list(centre), name=name)

    def __post_init__(self) -> None:
        require_finite(self, "coefficients", 2)
        require_disc(self, self.centre, self.radius)

    @property
    def n_outputs(self) -> int:
        return len(self.coefficients)

    def formula(self, x: Expr, y: Expr) -> Outputs:
        x, y = (x - self.centre[0]) / self.radius, (y - self.centre[1]) / self.radius
        basis = _noll_basis(x, y, self.coefficients.shape[1])
        return [ops.dot(terms, basis) for terms in self.coefficients.tolist()]

    def first_guesses(self, *outputs: Expr) -> list[Sequence[Operand]]:
        x, y = self.centre
        return [[x, y], [x + self.radius / 2, y + self.radius / 3]]

    def _middle(self, after: Sequence[float]) -> Sequence[float]:
        return [math.nan if isinstance(at, Expr) else at for at in self.centre]


def require_disc(owner: Transform, centre: Sequence[float], radius: float) -> None:
    if np.shape(centre) != (2,) or not np.isfinite(centre).all() or radius <= 0:
        raise WcsError(f"{type(owner).__name__} needs an (x, y) `centre` and a positive `radius`.")


def _noll_basis(x: Expr, y: Expr, count: int) -> list[Expr]:
    """In x and y, with no angle, so that there are slopes at the centre too."""
    waves = [(ONE, ZERO)]  # r**m times the cosine and the sine of m times the angle
    basis: list[Expr] = []
    n = 0
    while len(basis) < count:
        for m in range(n % 2, n + 1, 2):
            radial = _jacobi((n - m) // 2, m, 2 * (x * x + y * y) - 1)
            if m == 0:
                basis.append(math.sqrt(n + 1) * radial)
            else:  # the cosine has the even number, counting from 1
                pair = waves[m] if len(basis) % 2 else waves[m][::-1]
                basis += [math.sqrt(2 * n + 2) * radial * wave for wave in pair]
        cos, sin = waves[-1]
        waves.append((cos * x - sin * y, sin * x + cos * y))
        n += 1
    return basis[:count]


def _jacobi(degree: int, m: int, z: Expr) -> Expr:
    """Jacobi's polynomial for alpha = 0 and beta = m, by its recurrence (DLMF 18.9.2)."""
    before, last = ONE, ((m + 2) * z - m) / 2
    for k in range(2, degree + 1):
        s = 2 * k + m
        term = (s - 1) * (s * (s - 2) * z - m * m) * last - 2 * (k - 1) * (k + m - 1) * s * before
        before, last = last, term / (2 * k * (k + m) * (s - 2))
    return last if degree else ONE
