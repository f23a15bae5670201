"""Models for lookup tables."""

import numpy as np
from astropy.modeling import models

from wcsgraph import transforms as tf
from wcsgraph.engine.expression import Expr
from wcsgraph.engine.primitives import FloatArray
from wcsgraph.interop.export.formulas import spelled_out
from wcsgraph.interop.export.wiring import FAR, Model, side_by_side, with_inverse, zero_within
from wcsgraph.interop.export.writers import model_of, writes
from wcsgraph.transforms.sky.sphere import wrapped
from wcsgraph.transforms.tables.lookup import is_monotonic, nodes_of
from wcsgraph.transforms.tables.spline import inner_knots


@writes(tf.LookupTable)
def _lookup_table(table: tf.LookupTable) -> Model | None:
    """Only tables in one or two dimensions can be saved, and astropy has no cubic like ours."""
    lone_node = 1 in table.values.shape[1:] and table.outside != "edge"
    if table.n_inputs > 2 or table.method == "cubic" or lone_node:
        return None
    nodes = list(nodes_of(table))
    model = side_by_side(*(tabular(nodes, v, table.method, table.outside) for v in table.values))
    values = table.values[0]
    if table.values.shape[:-1] != (1,) or len(values) < 2 or not is_monotonic(values):
        return with_inverse(model, None)
    outside = "extrapolate" if table.outside == "extrapolate" else "nan"
    if table.outside == outside:
        return model
    return with_inverse(model, tabular([values], nodes[0], table.method, outside))


def tabular(
    nodes: list[FloatArray], values: FloatArray, method: str, outside: str | float
) -> Model:
    """`values` has one dimension for each array of `nodes`, in that order."""
    values = np.flip(values, tuple(axis for axis, at in enumerate(nodes) if at[0] > at[-1]))
    nodes = [np.sort(at) for at in nodes]
    if outside == "edge":
        nodes = [np.concatenate([[-FAR], at, [FAR]]) for at in nodes]
        values = np.pad(values, 1, mode="edge")
    fills: dict[str | float, float | None] = {"extrapolate": None, "nan": np.nan, "edge": np.nan}
    kind = models.Tabular1D if len(nodes) == 1 else models.Tabular2D
    return kind(tuple(nodes), values.copy(), method, False, fills.get(outside, outside))


@writes(tf.TabularAxes)
def _tabular_axes(axes: tf.TabularAxes) -> Model | None:
    """astropy's tables have no jumps."""
    if axes.n_inputs > 2 or not all(len(at) > 1 and is_monotonic(at) for at in axes.indices):
        return None
    ordered = map(np.sort, axes.indices)
    reach = tuple((1.5 * at[0] - 0.5 * at[1], 1.5 * at[-1] - 0.5 * at[-2]) for at in ordered)
    table = tf.LookupTable(*axes.coordinates, nodes=axes.indices, outside="extrapolate")
    model = model_of(tf.Bounds(reach) | table)
    if axes.longitude_axis is None:
        return model

    def in_range(*values: Expr) -> list[Expr]:
        longitude = axes.longitude_axis
        return [wrapped(y, axes.wrap) if k == longitude else y for k, y in enumerate(values)]

    return model | spelled_out(in_range, axes.n_inputs)


@writes(tf.BSpline)
def _b_spline(spline: tf.BSpline) -> Model | None:
    """astropy's spline has one input, and extrapolates."""
    if (
        spline.n_inputs > 1
        or spline.outside not in ("nan", "extrapolate")
        or not 1 <= spline.degree[0] <= 5
    ):
        return None
    (knots,), (degree,), (inner,) = spline.knots, spline.degree, inner_knots(spline)
    padded = np.pad(spline.coefficients, [(0, 0), (0, degree + 1)])
    curves = [models.Spline1D(knots.copy(), terms, degree) for terms in padded]
    if spline.outside == "nan":
        curves = [curve + zero_within(inner[0], inner[-1]) for curve in curves]
    return side_by_side(*curves)
