"""Compiles a program for a processor, and calls the result."""

from __future__ import annotations

import ctypes
import weakref
from collections.abc import Sequence
from functools import cache
from typing import Any

import llvmlite.binding as llvm
import numpy as np
from numpy.typing import NDArray

from wcsgraph.engine.llvm.module import module_text
from wcsgraph.engine.primitives import FloatArray
from wcsgraph.engine.program import Arguments, Program

_POINTER = ctypes.c_void_p
_RUN = ctypes.CFUNCTYPE(None, ctypes.c_int64, _POINTER, _POINTER, _POINTER)  # releases the GIL
_ROWS = ctypes.PYFUNCTYPE(None, ctypes.c_int64, _POINTER, _POINTER, _POINTER)  # too short for that

# The code of dropped kernels. Freeing it waits for the next compilation, so that LLVM is only ever
# entered under the compiler's lock, and never by the garbage collector as another thread forks.
_dropped: list[Any] = []


class Kernel:
    """Machine code for one structure. Only one may be built at a time."""

    def __init__(self, program: Program, simd: str, width: int | None) -> None:
        while _dropped:
            _dropped.pop().close()
        machine, default_width = _target(simd)
        # A context keeps every constant that it has seen, so each module gets its own, briefly.
        text = module_text(program, width or default_width)
        with llvm.create_context() as context, llvm.parse_assembly(text, context) as module:
            module.triple, module.data_layout = machine.triple, str(machine.target_data)
            module.verify()
            code = _loaded(machine.emit_object(module))
        self.run = _RUN(code.get_function_address("run"))
        self.rows = _ROWS(code.get_function_address("rows"))
        weakref.finalize(self, _dropped.append, code)
        self.program = program

    def bind(self, arguments: Arguments) -> BoundKernel:
        return BoundKernel(self, arguments)


def _loaded(object_code: bytes) -> Any:
    """A loader that never compiled anything is a fraction of the size of one that did."""
    with llvm.parse_assembly("", llvm.get_global_context()) as empty:
        loader = llvm.create_mcjit_compiler(empty, _machine("generic", ""))
        loader.remove_module(empty)
    loader.add_object_file(llvm.ObjectFileRef.from_data(object_code))
    loader.finalize_object()
    return loader


@cache
def _target(simd: str) -> tuple[Any, int]:
    """The code generator for a choice of instructions, and the vector width that suits it."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    cpu, features = _processor(simd)
    return _machine(cpu, features), _default_width(features)


def _machine(cpu: str, features: str) -> Any:
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(cpu=cpu, features=features, opt=2, jit=True)


def _processor(simd: str) -> tuple[str, str]:
    if simd == "generic":
        return "generic", ""
    try:
        features = llvm.get_host_cpu_features()
    except RuntimeError:  # some systems don't tell
        return "generic", ""
    if simd == "avx2":
        features.update({f: False for f in features if f.startswith(("avx512", "avx10"))})
    return llvm.get_host_cpu_name(), features.flatten()


def _default_width(features: str) -> int:
    """Two registers' worth, so that one half computes while the other waits for a result."""
    present = features.split(",")
    return 16 if "+avx512f" in present else 8 if "+avx" in present else 4


class BoundKernel:
    """A kernel with the numbers and tables of one route."""

    block_size = 1 << 16
    few_points = 1024  # up to here, copying the inputs is quicker than asking for their addresses

    def __init__(self, kernel: Kernel, arguments: Arguments) -> None:
        self._kernel = kernel
        self._arguments = arguments  # keeps the tables alive
        tables = [word for table in arguments.tables for word in (table.ctypes.data, table.size)]
        self._numbers = (ctypes.c_double * len(arguments.numbers))(*arguments.numbers)
        self._tables = (ctypes.c_uint64 * len(tables))(*tables)
        self._n_inputs = kernel.program.n_inputs
        n_arrays = self._n_inputs + len(kernel.program.outputs)
        self._n_arrays = n_arrays
        self._row = ctypes.c_double * n_arrays
        self._addresses = _POINTER * n_arrays

    def __call__(self, inputs: Sequence[FloatArray], outputs: Sequence[FloatArray]) -> None:
        addresses = self._addresses(*[array.ctypes.data for array in (*inputs, *outputs)])
        self._kernel.run(len(outputs[0]), addresses, self._numbers, self._tables)

    def few(self, inputs: Sequence[NDArray[Any]], shape: tuple[int, ...]) -> tuple[Any, ...]:
        rows = np.empty((self._n_arrays, *shape))
        for index, array in enumerate(inputs):
            rows[index] = array
        start = self._row.from_buffer(rows.data)
        self._kernel.rows(rows.size // self._n_arrays, start, self._numbers, self._tables)
        return tuple([rows[index] for index in range(self._n_inputs, self._n_arrays)])

    def point(self, values: Sequence[float]) -> tuple[Any, ...]:
        row = self._row(*values)
        self._kernel.rows(1, row, self._numbers, self._tables)
        return tuple(map(np.float64, row[self._n_inputs :]))
