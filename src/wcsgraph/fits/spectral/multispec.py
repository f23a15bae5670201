"""IRAF's multispec dispersion functions, one for each row of the image."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Legendre, chebyshev

from wcsgraph.engine.primitives import FloatArray
from wcsgraph.errors import WcsError
from wcsgraph.transforms.spectral.orders import SpectralOrders

UNCALIBRATED, LINEAR, LOGARITHMIC, NONLINEAR = -1, 0, 1, 2
HIGHEST_DEGREE = 99
MOST_FUNCTIONS = 20
#: For all rows together, each with as many pieces and as high a degree as any has.
MOST_COEFFICIENTS = 2**22


class Law(NamedTuple):
    """A function of the physical pixel, which is a polynomial between its `knots`."""

    value: Callable[[FloatArray], Any]
    degree: int
    knots: FloatArray = np.empty(0)


class Order(NamedTuple):
    aperture: int
    sampling: int
    length: int
    law: Law


def parse_order(text: str) -> Order:
    """From ``ap beam dtype w1 dw nw z aplow aphigh [functions]``. Raises ValueError if faulty."""
    words = text.upper().replace("INDEF", "NAN").replace("D", "E").split()
    numbers = iter(map(float, words))
    aperture, _, sampling, first, step, length, z = _next(numbers, 7)
    rest = list(numbers)[2:]
    if sampling not in (UNCALIBRATED, LINEAR, LOGARITHMIC, NONLINEAR) or z <= -1:
        raise ValueError(f"the dispersion type {sampling:g} or the redshift {z:g} is impossible")
    if sampling == NONLINEAR:
        law = _weighted_mean(rest, 1 + z)
    elif sampling == LOGARITHMIC:
        law = Law(lambda p: first + step * (p - 1) - np.log10(1 + z), 1)
    else:
        law = Law(lambda p: (first + step * (p - 1)) / (1 + z), 1)
    return Order(int(aperture), int(sampling), int(length), law)


def _next(numbers: Iterator[float], count: float) -> FloatArray:
    taken = np.array(list(islice(numbers, int(min(count, 2**31)))))
    if len(taken) != count or not np.isfinite(taken).all():
        raise ValueError("it lacks some of its numbers")
    return taken


def _weighted_mean(fields: list[float], stretch: float) -> Law:
    terms: list[tuple[float, float, Law]] = []
    while fields or not terms:
        if len(terms) == MOST_FUNCTIONS:
            raise ValueError(f"it has more functions than the limit of {MOST_FUNCTIONS}")
        numbers = iter(fields)
        weight, zero, kind, count = _next(numbers, 4)
        if kind not in _FUNCTIONS or count < 1:
            raise ValueError(f"there is no function of type {kind:g} and order {count:g}")
        if kind == SAMPLED and len(fields) >= 5 + 2 * count:
            count *= 2  # IRAF's manual counts the pairs, and its programs count their numbers
        terms.append((weight, zero, _FUNCTIONS[kind](numbers, count)))
        fields = list(numbers)
    weights = sum(weight for weight, _, _ in terms)
    if not weights:
        raise ValueError("its functions have no weight")
    return Law(
        lambda p: sum(w * (zero + law.value(p)) for w, zero, law in terms) / (weights * stretch),
        max(law.degree for _, _, law in terms),
        np.unique(np.concatenate([law.knots for _, _, law in terms])),
    )


def _domain(numbers: Iterator[float]) -> FloatArray:
    domain = _next(numbers, 2)
    if domain[0] >= domain[1]:
        raise ValueError("a function has no range of pixels")
    return domain


def _series(basis: type[Chebyshev | Legendre]) -> Callable[[Iterator[float], float], Law]:
    def read(numbers: Iterator[float], count: float) -> Law:
        if count > HIGHEST_DEGREE:
            raise ValueError(f"a polynomial has more than {HIGHEST_DEGREE} terms")
        domain = _domain(numbers)
        return Law(basis(_next(numbers, count), domain=domain), int(count) - 1)

    return read


def _located(knots: FloatArray, pixels: FloatArray) -> tuple[np.ndarray, FloatArray]:
    """The piece that each pixel is in or nearest to, and how far along it."""
    piece = np.clip(np.searchsorted(knots, pixels) - 1, 0, len(knots) - 2)
    return piece, (pixels - knots[piece]) / np.diff(knots)[piece]


def _broken_line(knots: FloatArray, values: FloatArray) -> Law:
    if len(knots) < 2 or len(knots) != len(values) or not (np.diff(knots) > 0).all():
        raise ValueError("an array needs two or more pixels, in ascending order")

    def value(pixels: FloatArray) -> FloatArray:
        piece, along = _located(knots, pixels)
        return np.asarray(values[piece] + along * np.diff(values)[piece])

    return Law(value, 1, knots)


def _cubic_spline(numbers: Iterator[float], n_pieces: float) -> Law:
    domain, terms = _domain(numbers), _next(numbers, n_pieces + 3)
    knots = np.linspace(domain[0], domain[1], int(n_pieces) + 1)

    def value(pixels: FloatArray) -> FloatArray:
        piece, b = _located(knots, pixels)
        a = 1 - b
        bases = a**3, 1 + 3 * a * (1 + a * b), 1 + 3 * b * (1 + a * b), b**3
        return np.asarray(sum(terms[piece + k] * basis for k, basis in enumerate(bases)))

    return Law(value, 3, knots)


def _linear_spline(numbers: Iterator[float], n_pieces: float) -> Law:
    domain, values = _domain(numbers), _next(numbers, n_pieces + 1)
    return _broken_line(np.linspace(domain[0], domain[1], len(values)), values)


def _pixel_array(numbers: Iterator[float], count: float) -> Law:
    values = _next(numbers, count)
    return _broken_line(np.arange(1, len(values) + 1, dtype=np.float64), values)


def _sampled_array(numbers: Iterator[float], count: float) -> Law:
    pairs = _next(numbers, count + 1)[1:]
    return _broken_line(pairs[::2], pairs[1::2])


SAMPLED = 6
_FUNCTIONS: dict[float, Callable[[Iterator[float], float], Law]] = {
    1: _series(Chebyshev),
    2: _series(Legendre),
    3: _cubic_spline,
    4: _linear_spline,
    5: _pixel_array,
    SAMPLED: _sampled_array,
}


def as_transform(orders: Sequence[Order], name: str) -> SpectralOrders:
    """On (physical pixel from 1, row from 0). A polynomial is fixed by degree + 1 of its values."""
    edges = list(map(_edges, orders))
    n_edges = max(map(len, edges))
    degree = max(1, *(order.law.degree for order in orders))
    if len(orders) * n_edges * (degree + 1) > MOST_COEFFICIENTS:
        raise WcsError(f"They need more coefficients than the limit of {MOST_COEFFICIENTS}.")
    # Each row gets as many pieces as the longest has, by cutting up its last.
    breaks = np.array([[*e[:-2], *np.linspace(e[-2], e[-1], n_edges - len(e) + 2)] for e in edges])
    nodes = chebyshev.chebpts1(degree + 1)
    pixels = breaks[:, :-1, None] + np.diff(breaks)[..., None] * (nodes + 1) / 2
    values = np.array([order.law.value(p) for order, p in zip(orders, pixels, strict=True)])
    middles = values.mean(axis=2, keepdims=True)
    coefficients = (values - middles) @ np.linalg.inv(chebyshev.chebvander(nodes, degree)).T
    coefficients[..., :1] += middles
    for terms, order in zip(coefficients, orders, strict=True):
        terms[:, order.law.degree + 1 :] = 0  # rounding would grow there, beyond the ends
    logarithmic = [row for row, order in enumerate(orders) if order.sampling == LOGARITHMIC]
    apertures = tuple(order.aperture for order in orders)
    return SpectralOrders(
        breaks, coefficients, apertures=apertures, logarithmic=tuple(logarithmic), name=name
    )


def _edges(order: Order) -> FloatArray:
    knots = order.law.knots
    ends = min([1, *knots[:1]]), max([2, order.length, *knots[-1:]])
    return np.unique([*ends, *knots[1:-1]]).astype(np.float64)
