"""Models for transforms that hold others, or that hold a model already."""

from astropy.modeling import Model as AstropyModel
from astropy.modeling import math_functions, models

from wcsgraph import transforms as tf
from wcsgraph.interop.export.newton import newton_inverse
from wcsgraph.interop.export.wiring import Model, fed, picking, side_by_side, summed, with_inverse
from wcsgraph.interop.export.writers import model_of, standard_inverse, writes
from wcsgraph.transforms.arithmetic import OPERATORS
from wcsgraph.transforms.foreign.stored import has_own_inverse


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
    """The stored inverse goes out as it came if it is trusted, or if no exact one can."""
    model, stored = model_of(transform.forward), model_of(transform.stored)
    exact = None
    if not transform.trusted and has_own_inverse(transform.forward):
        exact = standard_inverse(transform.forward, model)
    elif not transform.trusted and transform.has_inverse:
        exact = newton_inverse(transform, model_of(transform.forward), stored)
    return with_inverse(model, stored if exact is None else exact)


@writes(tf.Correction)
def _correction(correction: tf.Correction) -> Model:
    n = correction.n_inputs
    places = {axis: n + k for k, axis in enumerate(correction.axes)}
    count = n + len(places)

    def output(axis: int) -> Model:
        if axis in places and axis not in correction.replaced:
            return picking([axis, places[axis]], count) | math_functions.AddUfunc()
        return picking([places.get(axis, axis)], count)

    values = side_by_side(models.Identity(n), model_of(correction.function))
    return with_inverse(values | side_by_side(*map(output, range(n))), None)


@writes(tf.Summed)
def _summed(total: tf.Summed) -> Model:
    first, *others = map(model_of, total.terms)
    return summed(first, *(term - models.Identity(total.n_inputs) for term in others))


@writes(tf.Wrapped)
def _wrapped(wrapped: tf.Wrapped) -> Model | None:
    plain = (wrapped.backward, wrapped.input_units, wrapped.output_units) == (None, None, None)
    is_model = isinstance(wrapped.target, AstropyModel)
    return wrapped.target.copy() if plain and is_model and not _has_units(wrapped.target) else None


def _has_units(model: Model) -> bool:
    return any(getattr(model, name).unit is not None for name in model.param_names)
