"""A traced formula, ready to run on whichever engine the options and the work call for."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from wcsgraph.engine import options
from wcsgraph.engine.arrays import as_real_array, checked_outputs, clear_of, common_shape
from wcsgraph.engine.blocks import BlockRunner, run_in_blocks
from wcsgraph.engine.cache import structure_of
from wcsgraph.engine.expression import Expr
from wcsgraph.engine.function import Formula, Function
from wcsgraph.engine.interpreter import Interpreter
from wcsgraph.engine.primitives import FloatArray
from wcsgraph.engine.program import Arguments, linearize
from wcsgraph.errors import WcsError

if TYPE_CHECKING:
    from wcsgraph.engine.llvm.kernel import BoundKernel

_PLAIN_NUMBERS = frozenset({float, int, np.float64, np.int64})
_FLOAT64 = np.dtype(np.float64)


class Evaluator:
    """Call it with numbers or arrays. It gives a tuple of NumPy scalars or of new arrays.

    `out` is a float64 array for each output, to fill instead. They may overlap the inputs.
    """

    def __init__(self, function: Function) -> None:
        self.function = function
        self._n_inputs = len(function.inputs)
        self._n_outputs = len(function.outputs)
        self._arguments = Arguments()
        self._structure = structure_of(linearize(function, self._arguments))
        self._compiled: dict[options.Options, BoundKernel] = {}

    @classmethod
    def of(cls, formula: Formula, n_inputs: int) -> Evaluator:
        return cls(Function.trace(formula, n_inputs))

    def __call__(self, *values: Any, out: Sequence[FloatArray] | None = None) -> tuple[Any, ...]:
        if out is None and (ready := self.at_once(values)):
            return ready
        if len(values) != self._n_inputs:
            raise WcsError(f"Expected {self._n_inputs} coordinates, but got {len(values)}.")
        chosen = options.current.get()
        inputs = list(map(as_real_array, values))
        shape = common_shape(inputs)
        size = math.prod(shape)
        runner = self._compiled.get(chosen) or self._runner(chosen, size)
        if out is None:
            outputs = tuple(np.empty(shape) for _ in range(self._n_outputs))
        else:
            outputs = checked_outputs(out, self._n_outputs, shape)
            inputs = [clear_of(outputs, array) for array in inputs]
        # External code may not be safe in threads. The stretches around it start their own.
        threads = (lambda: 1) if self._arguments.externals else chosen.count_threads
        if outputs:
            run_in_blocks(runner, inputs, outputs, threads, out is not None)
        return outputs if shape or out is not None else tuple(output[()] for output in outputs)

    def at_once(self, values: tuple[Any, ...]) -> tuple[Any, ...] | None:
        """The outputs, if a kernel is at hand and can read the values as they are.

        They must be plain numbers, or small contiguous float64 arrays of one shape. Every step
        here counts, as this is all the work of a small call.
        """
        kernel = self._compiled.get(options.current.get())
        if kernel is None or len(values) != self._n_inputs:
            return None
        for value in values:
            if type(value) not in _PLAIN_NUMBERS:
                break
        else:
            return kernel.point(values)
        for array in values:
            if type(array) is not np.ndarray or array.dtype is not _FLOAT64:
                return None
            if array.shape != value.shape or not array.flags.c_contiguous:
                return None
        if not value.ndim or not 0 < value.size <= kernel.block_size:
            return None
        outputs = tuple(map(np.empty, (value.shape,) * self._n_outputs))
        kernel.fill(values + outputs)
        return outputs

    def _runner(self, chosen: options.Options, n_points: int) -> BlockRunner:
        if self._arguments.externals:
            return self._stretches or self._interpreter
        if self.function.outputs and (kernel := self._structure.kernel(chosen, n_points)):
            return self._compiled.setdefault(chosen, kernel.bind(self._arguments))
        return self._interpreter

    @cached_property
    def _interpreter(self) -> Interpreter:
        return Interpreter(self._structure.program, self._arguments)

    @cached_property
    def _stretches(self) -> _Stretches | None:
        """None where external code is inside a loop, which only NumPy can run."""
        nodes = self.function.nodes
        return None if any(map(_loops_over_call, nodes)) else _Stretches(self.function)


def _loops_over_call(node: Expr) -> bool:
    inside = node.detail.body.nodes if node.op == "loop" else ()
    return any(other.op == "call" or _loops_over_call(other) for other in inside)


class _Stretches:
    """Runs external code on arrays, and all that lies between as fused formulas."""

    block_size = 1 << 18

    def __init__(self, function: Function) -> None:
        known = function.inputs
        self._calls: list[tuple[Evaluator, Expr, list[int]]] = []
        alike: dict[tuple[int, ...], list[Expr]] = {}  # each column of a Jacobian repeats a call
        for item in function.nodes:
            if item.op == "item" and (call := item.args[0]).op == "call":
                alike.setdefault((id(call.detail), *map(id, call.args)), []).append(item)
        for items in alike.values():
            call = items[0].args[0]
            before = Evaluator(Function(known, call.args, len(known)))
            self._calls.append((before, call, [item.detail for item in items]))
            known = (*known, *call.args, *items)
        self._after = Evaluator(Function(known, function.outputs, len(known)))

    def __call__(self, inputs: Sequence[FloatArray], outputs: Sequence[FloatArray]) -> None:
        known = list(inputs)
        for before, call, used in self._calls:
            args = before(*known)
            with np.errstate(all="ignore"):
                results = call.detail.run(*args)
            known += [*args, *(results[index] for index in used)]
        for output, result in zip(outputs, self._after(*known), strict=True):
            output[...] = result
