"""Turns any node of a transform into ours, with what all such nodes may carry."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import astropy.units as u
import numpy as np

from wcsgraph import transforms as tf
from wcsgraph.errors import WcsError
from wcsgraph.interop import boxes
from wcsgraph.interop.inverses import settled, with_inverse
from wcsgraph.interop.nodes import Node
from wcsgraph.interop.quantities import parsed_unit
from wcsgraph.interop.registry import Measured, Units, Unread, reader_for
from wcsgraph.interop.units import arriving_units, converted, padded
from wcsgraph.transforms.foreign.wrapped import is_model


def read_model(node: Node, input_units: Sequence[Any]) -> tf.Transform:
    """A model that is all of what is read. `input_units` are as a user gives them."""
    given = [input_units] if isinstance(input_units, str | u.UnitBase) else input_units
    units = tuple(None if unit is None else parsed_unit(unit) for unit in given)
    transform = node.measured(units).transform
    if units and len(units) != transform.n_inputs:
        raise WcsError(
            f"`input_units` needs a unit or None for each of {transform.n_inputs} inputs."
        )
    node.source.check_all_was_understood()
    return transform


def read_whole(node: Node) -> Measured:
    """A transform that stands by itself, and is not a part of a chain or a stack."""
    transform, units = read_part(node)
    return Measured(settled(transform), units)


def read_part(node: Node) -> Measured:
    units = node.units if any(unit is not None for unit in node.units) else ()
    key = id(node.tree), units, node.is_stored
    if key not in node.source.read:
        with node.named_in_errors():
            node.source.read[key] = _read(replace(node, units=units))
    return node.source.read[key]


def _read(node: Node) -> Measured:
    if not isinstance(node.tree, dict) or not node.kind:
        raise node.error("a transform must be a mapping with a tag")
    try:
        transform, units = _by_reader(node)
    except Unread:
        transform, units = _wrapped(node)
    if node.is_stored:
        return Measured(transform, units)
    if "inverse" in node:
        transform = with_inverse(transform, _stored(node, units))
    if node.source.bounded and boxes.has_box(node):
        limits = boxes.read_boxes(node, padded(node.units, transform.n_inputs))
        transform = (tf.Bounds(limits[0]) if len(limits) == 1 else tf.Boxes(limits)) | transform
    name = str(node.value("name", str | int | float, ""))
    return Measured(transform.named(name) if name else transform, units)


def _by_reader(node: Node) -> Measured:
    reader = reader_for(node.kind)
    if reader is None or node.is_newer:
        raise Unread
    node.accept()  # so that it is checked for unknown keys, even if the reader asks for none
    read = reader(node)
    return read if isinstance(read, Measured) else Measured(read, (None,) * read.n_outputs)


def _stored(node: Node, units: Units) -> tf.Transform:
    """The stored inverse, from the units of the node's outputs to those of its inputs."""
    stored = replace(node, is_stored=True).part("inverse").measured(units)
    if len(stored.units) == len(node.units):
        with contextlib.suppress(u.UnitsError):
            return converted(stored, node.units)
    return stored.transform


def _wrapped(node: Node) -> Measured:
    """The model that the tag's own package makes, as a step."""
    model = node.native()
    if not is_model(model):
        raise node.error("there is no transform")
    if not all(isinstance(name, str) for name in model.inputs):
        raise node.error("`inputs` must be names")
    own = tuple((model.input_units or {}).get(name) for name in model.inputs)
    given = padded(node.units, model.n_inputs)
    arriving = arriving_units(node, own)
    plain = (None,) * model.n_inputs
    if arriving == plain and not _has_quantities(model):
        _units_given(model, plain)  # for its check
        return Measured(tf.Wrapped(model), (None,) * model.n_outputs)
    for inputs in (given, arriving, plain) if node.units else (arriving, plain):
        if (outputs := _units_given(model, inputs)) is not None:
            return Measured(tf.Wrapped(model, input_units=inputs, output_units=outputs), outputs)
    raise node.error(f"the model can't be evaluated on inputs in {list(map(str, arriving))}")


def _has_quantities(model: Any) -> bool:
    return any(getattr(model, name).unit is not None for name in model.param_names) or any(
        isinstance(value, u.Quantity) for value in vars(model).values()
    )


def _units_given(model: Any, units: Units) -> Units | None:
    """Models seldom declare the units of their outputs, so this tries a point."""
    for value in (0.0, 1.0):
        point = [np.array([value]) if unit is None else [value] * unit for unit in units]
        try:
            with np.errstate(all="ignore"):
                result = model(*point)
        except Exception:  # another package's code, and the point may be outside its domain
            continue
        outputs = [result] if model.n_outputs == 1 else result
        if any(np.size(output) != 1 for output in outputs):
            raise WcsError("its parameters are arrays, so it gives several values for one point")
        return tuple(getattr(output, "unit", None) for output in outputs)
    return None
