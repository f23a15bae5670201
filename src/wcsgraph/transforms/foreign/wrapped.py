"""Other packages' models, APE 14 objects and plain functions as steps."""

from __future__ import annotations

import contextlib
import copy
import hashlib
import inspect
import io
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from wcsgraph.engine import ops
from wcsgraph.engine.derivatives import jacobian
from wcsgraph.engine.expression import Expr, Operand
from wcsgraph.engine.function import External
from wcsgraph.engine.primitives import FloatArray
from wcsgraph.errors import WcsError
from wcsgraph.transforms.base import Outputs, Transform

# An inverse needs no polishing if it gives back all but this part of each value.
ROUNDING = 1e-14
# Where it can't be polished, as on a staircase, it may be off by this, in the inputs' units.
UNPOLISHED = 1e-8


class Wrapped(Transform):
    """An astropy model, an APE 14 WCS, or a function of one-dimensional float arrays.

    It runs as it is, between the compiled parts of a route, and its derivatives are central
    differences. Its own inverse, or `backward`, is checked, and polished where it is rough.

    A function's `n_inputs` is taken from its signature, and `n_outputs` is the same unless given.
    With `input_units` a model gets quantities; those that it gives are put in `output_units`.
    """

    target: Any
    n_inputs: int
    n_outputs: int
    backward: Any = None
    input_units: tuple[str | None, ...] | None = None
    output_units: tuple[str | None, ...] | None = None

    def __init__(
        self,
        target: Any,
        n_inputs: int | None = None,
        n_outputs: int | None = None,
        *,
        backward: Callable[..., Any] | None = None,
        input_units: Sequence[Any] | None = None,
        output_units: Sequence[Any] | None = None,
        name: str | None = None,
    ) -> None:
        target = getattr(target, "low_level_wcs", target)
        if _is_wcs(target):
            n_inputs, n_outputs = target.pixel_n_dim, target.world_n_dim
        elif is_model(target):
            n_inputs, n_outputs = target.n_inputs, target.n_outputs
        n_inputs = n_inputs or _count_arguments(target)
        self._assign(
            target=copy.deepcopy(target) if _is_wcs(target) or is_model(target) else target,
            n_inputs=n_inputs,
            n_outputs=n_outputs or n_inputs,
            backward=backward,
            input_units=_texts(input_units),
            output_units=_texts(output_units),
            name=name,
        )

    def __post_init__(self) -> None:
        if not callable(self.target) and not _is_wcs(self.target):
            raise WcsError(f"{self.target!r:.80} is no model, APE 14 WCS or function.")
        for units, count in (self.input_units, self.n_inputs), (self.output_units, self.n_outputs):
            if units is not None and len(units) != count:
                raise WcsError(f"Wrapped: {units} must have one unit for each of {count} axes.")

    def formula(self, *inputs: Expr) -> Outputs:
        return self._forward(*inputs)

    def first_guesses(self, *outputs: Expr) -> list[Sequence[Operand]]:
        own = [self._backward(*outputs)] if self._backward else []
        return [*own, *super().first_guesses(*outputs)]

    def inverse_formula(self, *outputs: Expr) -> Outputs:
        guesses = self.first_guesses(*outputs)
        if self._backward is None:
            return ops.solve(self.apply, outputs, *guesses)
        pairs = zip(self.apply(*guesses[0]), outputs, strict=True)
        misses = [abs(again - y) - ROUNDING * abs(y) for again, y in pairs]
        exact = ops.every(miss <= 0 for miss in misses)
        _, slopes = jacobian(self.apply, [ops.guard(~exact, x) for x in guesses[0]])
        near = exact | ops.every(
            miss <= UNPOLISHED * ops.total(ops.where(ops.isnan(s), 0, abs(s)) for s in row)
            for miss, row in zip(misses, slopes, strict=True)
        )
        solved = ops.solve(self.apply, [ops.guard(~exact, y) for y in outputs], *guesses)
        both = zip(guesses[0], solved, strict=True)
        return [ops.where(near & ops.isnan(root), own, root) for own, root in both]

    @property
    def has_inverse(self) -> bool:
        return self.n_outputs >= self.n_inputs

    @cached_property
    def _forward(self) -> External:
        is_wcs = _is_wcs(self.target)
        function = self.target.pixel_to_world_values if is_wcs else self.target
        depends = np.array(self.target.axis_correlation_matrix) if is_wcs else None
        run = partial(_run, function, self.input_units, self.output_units, self.n_outputs)
        return External(run, self.n_outputs, depends=depends)

    @cached_property
    def _backward(self) -> External | None:
        function = self.backward
        if function is None and _is_wcs(self.target):
            function = self.target.world_to_pixel_values
        elif function is None and is_model(self.target):
            with contextlib.suppress(NotImplementedError, ValueError):
                function = self.target.inverse
        if function is None or getattr(function, "n_inputs", self.n_outputs) != self.n_outputs:
            return None
        run = partial(_run, function, self.output_units, self.input_units, self.n_inputs)
        return External(partial(_or_nan, run, self.n_inputs), self.n_inputs)

    @cached_property
    def _key(self) -> Hashable:
        return tuple(
            _contents(value) if name in ("target", "backward") else value
            for name, value in self._field_values().items()
        )

    def _kind(self) -> str:
        return f"wrapped {getattr(self.target, '__name__', type(self.target).__name__)}"

    def _arguments_shown(self) -> list[str]:
        return [self._kind().removeprefix("wrapped "), *super()._arguments_shown()[1:]]


def _is_wcs(target: Any) -> bool:
    return hasattr(target, "pixel_to_world_values")


def is_model(value: Any) -> bool:
    """Whether it is an astropy model. This spares importing astropy.modeling, which is slow."""
    return any(base.__module__ == "astropy.modeling.core" for base in type(value).__mro__)


def is_series(model: Any) -> bool:
    """Whether it is one of astropy's polynomials, whose tags have no place for units."""
    return hasattr(model, "degree") or hasattr(model, "x_degree")


def _count_arguments(function: Any) -> int:
    with contextlib.suppress(TypeError, ValueError):
        arguments = inspect.signature(function).parameters.values()
        if not any(argument.kind == argument.VAR_POSITIONAL for argument in arguments):
            return sum(a.default is a.empty and a.kind < a.KEYWORD_ONLY for a in arguments)
    raise WcsError(f"Give `n_inputs`: it does not show in the signature of {function!r:.80}.")


def _texts(units: Sequence[Any] | None) -> list[str | None] | None:
    if units is None or all(unit is None for unit in units):
        return None
    return [None if unit is None else str(unit) for unit in units]


def _run(function: Any, before: Any, after: Any, count: int, *arrays: FloatArray) -> list[Any]:
    """The function sees only the points that are finite: many raise on the others."""
    import astropy.units as u

    finite = np.isfinite(arrays).all(axis=0)
    outputs = np.full((count, len(arrays[0])), np.nan)
    if not finite.any():
        return list(outputs)
    units = before or [None] * len(arrays)
    inputs = [
        array[finite] if unit is None else u.Quantity(array[finite], unit)
        for array, unit in zip(arrays, units, strict=True)
    ]
    with np.errstate(all="ignore"):
        result = function(*inputs)
    results = [result] if count == 1 and not isinstance(result, tuple | list) else result
    if len(results) != count:
        raise WcsError(f"{function!r:.80} gives {len(results)} outputs, but n_outputs is {count}.")
    for output, values, unit in zip(outputs, results, after or [None] * count, strict=True):
        output[finite] = values.to_value(unit) if isinstance(values, u.Quantity) else values
    return list(outputs)


def _or_nan(run: Callable[..., list[Any]], count: int, *arrays: FloatArray) -> list[Any]:
    """A first guess that fails only leaves the solver to start elsewhere."""
    try:
        return run(*arrays)
    except Exception:
        return [np.nan] * count


def _contents(target: Any) -> Hashable:
    """What asdf writes of an object, or else its identity: models don't compare by value."""
    if is_model(target) or _is_wcs(target):
        import asdf

        with contextlib.suppress(Exception):
            asdf.AsdfFile({"target": target}).write_to(buffer := io.BytesIO())
            return hashlib.blake2b(buffer.getvalue()).digest()
    return id(target)
