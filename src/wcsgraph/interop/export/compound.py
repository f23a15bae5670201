"""Models for transforms that hold others, or that hold a model already."""

from astropy.modeling import Model as AstropyModel
from astropy.modeling import models

from wcsgraph import transforms as tf
from wcsgraph.interop.export.wiring import Model, fed, picking, side_by_side, with_inverse
from wcsgraph.interop.export.writers import model_of, writes
from wcsgraph.transforms.arithmetic import OPERATORS


@writes(tf.Constant)
def _constant(constant: tf.Constant) -> Model:
    return fed([0], constant.n_inputs, side_by_side(*map(models.Const1D, constant.values.tolist())))


@writes(tf.Arithmetic)
def _arithmetic(arithmetic: tf.Arithmetic) -> Model:
    n = arithmetic.n_outputs
    left, right = (
        model_of(side) if side.n_outputs == n else model_of(side) | picking([0] * n, 1)
        for side in (arithmetic.left, arithmetic.right)
    )
    return OPERATORS[arithmetic.operator](left, right)


@writes(tf.WithStoredInverse)
def _with_stored_inverse(transform: tf.WithStoredInverse) -> Model:
    return with_inverse(model_of(transform.forward), model_of(transform.stored))


@writes(tf.Wrapped)
def _wrapped(wrapped: tf.Wrapped) -> Model | None:
    plain = (wrapped.backward, wrapped.input_units, wrapped.output_units) == (None, None, None)
    is_model = isinstance(wrapped.target, AstropyModel)
    return wrapped.target.copy() if plain and is_model and not _has_units(wrapped.target) else None


def _has_units(model: Model) -> bool:
    return any(getattr(model, name).unit is not None for name in model.param_names)
