"""Writes the text of one LLVM function, in which every value is a vector."""

import itertools
import struct
from collections.abc import Sequence


class Builder:
    def __init__(self, width: int) -> None:
        self.width = width
        self.real = f"<{width} x double>"
        self.flag = f"<{width} x i1>"
        self.whole = f"<{width} x i64>"
        self.block = "entry"
        self.lines = ["entry:"]
        self.declarations: set[str] = set()
        self.shared: dict[str, str] = {}
        self.counter: str | None = None  # of the work done, if that is counted
        self._numbers = itertools.count()

    def name(self) -> str:
        return f"%v{next(self._numbers)}"

    def label(self) -> str:
        return f"b{next(self._numbers)}"

    def do(self, statement: str) -> None:
        self.lines.append(statement)

    def let(self, expression: str) -> str:
        name = self.name()
        self.do(f"{name} = {expression}")
        return name

    def share(self, expression: str) -> str:
        """Like `let`, but written only once. Not for a block that may be skipped."""
        if expression not in self.shared:
            self.shared[expression] = self.let(expression)
        return self.shared[expression]

    def start(self, label: str) -> None:
        self.do(f"{label}:")
        self.block = label

    def jump(self, label: str) -> None:
        self.do(f"br label %{label}")

    def branch(self, test: str, if_true: str, if_false: str, rarely: bool = False) -> None:
        odds = ', !prof !{!"branch_weights", i32 1, i32 100000}' if rarely else ""
        self.do(f"br i1 {test}, label %{if_true}, label %{if_false}{odds}")

    def constant(self, value: float) -> str:
        return f"splat (double 0x{struct.pack('>d', value).hex()})"

    def spread(self, kind: str, scalar: str) -> str:
        """A vector with one value in every lane."""
        vector = f"<{self.width} x {kind}>"
        first = self.let(f"insertelement {vector} poison, {kind} {scalar}, i32 0")
        lanes = f"<{self.width} x i32> zeroinitializer"
        return self.let(f"shufflevector {vector} {first}, {vector} poison, {lanes}")

    def load(self, kind: str, array: str, index: int | str) -> str:
        address = self.let(f"getelementptr {kind}, ptr {array}, i64 {index}")
        return self.let(f"load {kind}, ptr {address}, align 1, !invariant.load !{{}}")

    def select(self, test: str, if_true: str, if_false: str) -> str:
        choices = f"{self.real} {if_true}, {self.real} {if_false}"
        return self.share(f"select {self.flag} {test}, {choices}")

    def any(self, flags: str) -> str:
        return self.call("i1", f"llvm.vector.reduce.or.v{self.width}i1", (self.flag, flags))

    def intrinsic(self, name: str, *args: str) -> str:
        typed = [(self.real, arg) for arg in args]
        return self.share(self._call_text(self.real, f"llvm.{name}.v{self.width}f64", typed))

    def call(self, result: str, function: str, *args: tuple[str, str]) -> str:
        text = self._call_text(result, function, args)
        if result == "void":
            self.do(text)
            return ""
        return self.let(text)

    def _call_text(self, result: str, function: str, args: Sequence[tuple[str, str]]) -> str:
        self.declarations.add(f"declare {result} @{function}({', '.join(k for k, _ in args)})")
        return f"call {result} @{function}({', '.join(' '.join(arg) for arg in args)})"
