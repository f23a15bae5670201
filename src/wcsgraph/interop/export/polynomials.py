"""Models for polynomials, and for the distortions that are made of them."""

import numpy as np
from astropy.modeling import math_functions, models

from wcsgraph import transforms as tf
from wcsgraph.engine.primitives import FloatArray
from wcsgraph.interop.export.wiring import (
    Model,
    fed,
    picking,
    shifts,
    side_by_side,
    stacked,
    summed,
    with_inverse,
)
from wcsgraph.interop.export.writers import model_of, writes
from wcsgraph.transforms.distortions.tpv import HIGHEST_DEGREE, TERMS
from wcsgraph.transforms.matrices import is_singular


def power_series(terms: FloatArray) -> Model:
    """The model in which ``terms[i, j, ...]`` multiplies ``x**i * y**j * ...``."""
    n = terms.ndim
    if n > 2:  # astropy stops at two variables, so the others multiply such polynomials
        return summed(
            *(
                fed([0], n, models.Polynomial1D(power, **{f"c{power}": 1}))
                * fed(range(1, n), n, power_series(rest))
                for power, rest in enumerate(terms)
                if rest.any() or power == 0
            )
        )
    degree = int(np.argwhere(terms).sum(axis=1).max(initial=0))
    return (models.Polynomial1D if n == 1 else models.Polynomial2D)(degree, **_named(terms))


@writes(tf.Polynomial)
def _polynomial(polynomial: tf.Polynomial) -> Model:
    terms = polynomial.coefficients
    model = side_by_side(*map(power_series, terms))
    n = polynomial.n_inputs
    if polynomial.n_outputs != n or (np.argwhere(terms)[:, 1:].sum(axis=1) > 1).any():
        return model
    origin = [0] * n
    matrix, offset = polynomial.jacobian(*origin), np.ravel(polynomial(*origin))
    if is_singular(matrix):
        return model
    return with_inverse(model, model_of(tf.Affine(matrix, offset).inverse))


@writes(tf.SIP)
def _sip(sip: tf.SIP) -> Model:
    """AP and BP stay behind: astropy would take them for the inverse."""
    moves = shifts(-sip.origin) | side_by_side(power_series(sip.a), power_series(sip.b))
    return picking([0, 1], 2) + moves


@writes(tf.TPV)
def _tpv(tpv: tf.TPV) -> Model:
    def series(values: FloatArray, swapped: bool) -> Model:
        terms = np.zeros((HIGHEST_DEGREE + 1,) * 3)
        for powers, value in zip(TERMS, values, strict=False):
            terms[powers] = value
        plain = power_series(terms[..., 0].T if swapped else terms[..., 0])
        radial = np.r_[0, terms[0, 0, 1:]]
        return (
            plain + (math_functions.HypotUfunc() | power_series(radial)) if radial.any() else plain
        )

    return side_by_side(series(tpv.xi, swapped=False), series(tpv.eta, swapped=True))


@writes(tf.Chebyshev, tf.Hermite, tf.Legendre)
def _series(series: tf.Chebyshev) -> Model | None:
    # astropy's Hermite2D has another recurrence in y than Hermite's.
    if series.n_inputs > (1 if isinstance(series, tf.Hermite) else 2):
        return None
    kind = getattr(models, f"{type(series).__name__}{series.n_inputs}D")
    degrees = [count - 1 for count in series.coefficients.shape[1:]]
    # The scaling is a step of its own, as not every version of the tags keeps a domain.
    scalings = [models.Shift(-(a + b) / 2) | models.Scale(2 / (b - a)) for a, b in series.domains]
    sums = (kind(*degrees, **_named(terms)) for terms in series.coefficients)
    return stacked(*scalings) | side_by_side(*sums)


def _named(terms: FloatArray) -> dict[str, float]:
    return {"c" + "_".join(map(str, at)): float(terms[tuple(at)]) for at in np.argwhere(terms)}
