"""Compiles a program for a processor, and calls the result."""

from __future__ import annotations

import ctypes
from collections.abc import Sequence
from typing import Any

import llvmlite.binding as llvm
import numpy as np

from wcsgraph.engine.llvm.module import module_text
from wcsgraph.engine.primitives import FloatArray
from wcsgraph.engine.program import Arguments, Program

_POINTER = ctypes.c_void_p
_RUN = ctypes.CFUNCTYPE(None, ctypes.c_int64, _POINTER, _POINTER, _POINTER)  # releases the GIL
_POINT = ctypes.PYFUNCTYPE(None, _POINTER, _POINTER, _POINTER)  # too short to be worth releasing


class Kernel:
    """Machine code for one structure. It is freed with this object."""

    def __init__(self, program: Program, simd: str, width: int | None) -> None:
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        cpu, features = _processor(simd)
        machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
            cpu=cpu, features=features, opt=2, jit=True
        )
        text = module_text(program, width or _default_width(features))
        module = llvm.parse_assembly(text, context=llvm.create_context())
        module.verify()
        self._code = llvm.create_mcjit_compiler(module, machine)
        self._code.finalize_object()
        self.program = program
        self.run = _RUN(self._code.get_function_address("run"))
        self.point = _POINT(self._code.get_function_address("point"))

    def bind(self, arguments: Arguments) -> BoundKernel:
        return BoundKernel(self, arguments)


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

    def __init__(self, kernel: Kernel, arguments: Arguments) -> None:
        self._kernel = kernel
        self._arguments = arguments  # keeps the tables alive
        tables = [word for table in arguments.tables for word in (table.ctypes.data, table.size)]
        self._numbers = (ctypes.c_double * len(arguments.numbers))(*arguments.numbers)
        self._tables = (ctypes.c_uint64 * len(tables))(*tables)
        self._n_inputs = kernel.program.n_inputs
        n_arrays = self._n_inputs + len(kernel.program.outputs)
        self._row = ctypes.c_double * n_arrays
        self._addresses = _POINTER * n_arrays

    def __call__(self, inputs: Sequence[FloatArray], outputs: Sequence[FloatArray]) -> None:
        addresses = self._addresses(*[array.ctypes.data for array in (*inputs, *outputs)])
        self._kernel.run(len(outputs[0]), addresses, self._numbers, self._tables)

    def point(self, values: Sequence[float]) -> tuple[Any, ...]:
        row = self._row(*values)
        self._kernel.point(row, self._numbers, self._tables)
        return tuple(map(np.float64, row[self._n_inputs :]))
