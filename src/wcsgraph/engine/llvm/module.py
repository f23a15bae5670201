"""The LLVM module of a program: a loop over arrays, and an entry for small calls.

``run(count, arrays, numbers, tables)`` reads and writes the arrays, inputs first.
``rows(count, values, numbers, tables)`` does the same on the rows of one array, whose address is
quicker to pass. It calls `run`, so a point gets the same bits alone as in any batch.
"""

from wcsgraph.engine.llvm.builder import Builder
from wcsgraph.engine.llvm.lowering import lower
from wcsgraph.engine.program import Program

# Without these LLVM splits 512-bit vectors in two on some processors.
_ATTRIBUTES = 'nounwind "prefer-vector-width"="512" "min-legal-vector-width"="512"'


def module_text(program: Program, width: int) -> str:
    run, rows = _array_loop(program, width), _rows(program)
    shared = "ptr %numbers, ptr %tables"
    return "\n".join(
        [
            f"define void @run(i64 %count, ptr %arrays, {shared}) {_ATTRIBUTES} {{",
            *run.lines,
            "}",
            f"define void @rows(i64 %count, ptr %values, {shared}) nounwind {{",
            *rows.lines,
            "}",
            *sorted(run.declarations),
        ]
    )


def _array_loop(program: Program, width: int) -> Builder:
    code = Builder(width)
    n_arrays = program.n_inputs + len(program.outputs)
    arrays = [code.load("ptr", "%arrays", index) for index in range(n_arrays)]
    code.jump("loop")

    code.start("loop")
    code.do("%done = phi i64 [0, %entry], [%next, %stored]")
    left = code.let("sub i64 %count, %done")
    full = code.let(f"icmp sge i64 {left}, {width}")
    lanes = "<" + ", ".join(f"i64 {lane}" for lane in range(width)) + ">"
    present = code.let(f"icmp slt {code.whole} {lanes}, {code.spread('i64', left)}")
    places = [code.let(f"getelementptr double, ptr {array}, i64 %done") for array in arrays]

    inputs = _read(code, places[: program.n_inputs], full, present)
    outputs = lower(code, program, inputs, present)
    _write(code, places[program.n_inputs :], outputs, full, present)

    code.do(f"%next = add i64 %done, {width}")
    code.branch(code.let("icmp slt i64 %next, %count"), "loop", "exit")
    code.start("exit")
    code.do("ret void")
    return code


def _read(code: Builder, places: list[str], full: str, present: str) -> list[str]:
    """The last vector may be short, and then only the lanes that are present touch memory."""
    code.branch(full, "read_all", "read_some")
    code.start("read_all")
    whole = [code.let(f"load {code.real}, ptr {place}, align 1") for place in places]
    code.jump("loaded")
    code.start("read_some")
    masked = f"llvm.masked.load.v{code.width}f64.p0"
    some = []
    for place in places:
        # The other lanes repeat the first, as a 0 could send them down a function's slow path.
        first = code.spread("double", code.let(f"load double, ptr {place}, align 1"))
        rest = ("i32", "1"), (code.flag, present), (code.real, first)
        some.append(code.call(code.real, masked, ("ptr", place), *rest))
    code.jump("loaded")
    code.start("loaded")
    return [
        code.let(f"phi {code.real} [{a}, %read_all], [{b}, %read_some]")
        for a, b in zip(whole, some, strict=True)
    ]


def _write(code: Builder, places: list[str], values: list[str], full: str, present: str) -> None:
    code.branch(full, "write_all", "write_some")
    code.start("write_all")
    for place, value in zip(places, values, strict=True):
        code.do(f"store {code.real} {value}, ptr {place}, align 1")
    code.jump("stored")
    code.start("write_some")
    masked = f"llvm.masked.store.v{code.width}f64.p0"
    for place, value in zip(places, values, strict=True):
        code.call(
            "void", masked, (code.real, value), ("ptr", place), ("i32", "1"), (code.flag, present)
        )
    code.jump("stored")
    code.start("stored")


def _rows(program: Program) -> Builder:
    code = Builder(1)
    n_arrays = program.n_inputs + len(program.outputs)
    arrays = code.let(f"alloca ptr, i64 {n_arrays}")
    for index in range(n_arrays):
        start = code.let(f"mul i64 %count, {index}")
        value = code.let(f"getelementptr double, ptr %values, i64 {start}")
        entry = code.let(f"getelementptr ptr, ptr {arrays}, i64 {index}")
        code.do(f"store ptr {value}, ptr {entry}")
    code.do(f"call void @run(i64 %count, ptr {arrays}, ptr %numbers, ptr %tables)")
    code.do("ret void")
    return code
