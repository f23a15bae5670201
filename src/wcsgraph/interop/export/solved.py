"""Models for the projections that are solved in one direction, and that astropy does not have.

It lacks ZPN. Its CSC is in single precision, and its two directions disagree.
"""

import math
from functools import cache

import numpy as np
from astropy.modeling import models
from numpy.polynomial import polynomial

from wcsgraph import transforms as tf
from wcsgraph.engine import ops
from wcsgraph.engine.expression import Expr
from wcsgraph.interop.export.formulas import spelled_out
from wcsgraph.interop.export.newton import newton_inverse
from wcsgraph.interop.export.tables import tabular
from wcsgraph.interop.export.wiring import Model, chained, with_inverse
from wcsgraph.interop.export.writers import model_of, writes

#: Of the table from which the search for ZPN's zenith distance starts.
START_NODES = 1000
#: Of CSC's polynomials.
COBE_DEGREE = 15


@writes(tf.ZPN)
def _zpn(zpn: tf.ZPN) -> Model:
    law = tf.Polynomial(zpn.coefficients)
    turns = polynomial.polyroots(polynomial.polyder(zpn.coefficients))
    rim = turns.real[(turns.imag == 0) & (turns.real > 0)].min(initial=math.pi)
    distances = np.linspace(0, rim, START_NODES)
    start = tabular([law(distances)], distances, "linear", "edge")
    to_distance = models.Identity(1) & newton_inverse(law, model_of(law), start)
    any_angle = (-math.inf, math.inf)
    on_map = tf.Bounds((any_angle, (0, rim)))
    to_native = tf.Scale(1, -180 / math.pi) | tf.Shift(0, 90)
    to_radius = on_map | (tf.Identity() & law) | tf.Bounds((any_angle, (0, math.inf)))

    def from_plane(x: Expr, y: Expr) -> list[Expr]:
        return [ops.arctan2d(x, -y), ops.radians(ops.hypot(x, y))]

    def to_plane(phi: Expr, radius: Expr) -> list[Expr]:
        return [ops.degrees(radius) * ops.sind(phi), -ops.degrees(radius) * ops.cosd(phi)]

    return with_inverse(
        chained(spelled_out(from_plane, 2), to_distance, model_of(on_map | to_native)),
        chained(model_of(to_native.inverse | to_radius), spelled_out(to_plane, 2)),
    )


@writes(tf.CSC)
def _csc(csc: tf.CSC) -> Model:
    """It is TSC after a polynomial, which moves points within each face."""
    warp, cube = _cobe_warp(), model_of(tf.TSC(centre=csc.centre))
    unwarp = newton_inverse(warp, model_of(warp), models.Identity(2))
    return with_inverse(_on_each_face(model_of(warp)) | cube, cube.inverse | _on_each_face(unwarp))


@cache
def _cobe_warp() -> tf.Polynomial:
    """From CSC's place on a face to TSC's, each from -1 to 1. Its values give its coefficients."""
    u, v = np.reshape(np.meshgrid(*[np.cos(np.linspace(0.05, 1.5, 30))] * 2), (2, -1))
    moved, _ = (tf.CSC() | tf.TSC(centre=0).inverse)(45 * u, 45 * v)
    p, q = np.indices((COBE_DEGREE + 1,) * 2)
    present = (p % 2 == 1) & (q % 2 == 0) & (p + q <= COBE_DEGREE)
    design = u[:, None] ** p[present] * v[:, None] ** q[present]
    terms = np.zeros(p.shape)
    terms[present] = np.linalg.lstsq(design, moved / 45, rcond=None)[0]
    terms *= 1 - 1e-14  # so that rounding takes no point of an edge off the cube
    return tf.Polynomial(terms, terms.T)


def _on_each_face(model: Model) -> Model:
    def split(*plane: Expr) -> list[Expr]:
        middles = [90 * ops.rint(axis / 90) for axis in plane]
        return [*middles, *((axis - at) / 45 for axis, at in zip(plane, middles, strict=True))]

    def joined(x: Expr, y: Expr, u: Expr, v: Expr) -> list[Expr]:
        return [x + 45 * u, y + 45 * v]

    return chained(spelled_out(split, 2), models.Identity(2) & model, spelled_out(joined, 4))
