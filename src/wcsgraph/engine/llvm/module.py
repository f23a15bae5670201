"""The LLVM module of a program: a loop over arrays, and Python's entries to it.

``run(count, arrays, numbers, tables, check_in)`` reads and writes the arrays, inputs first.
"""

from wcsgraph.engine.llvm import pacing
from wcsgraph.engine.llvm.builder import Builder
from wcsgraph.engine.llvm.entries import fill_entry, point_entry
from wcsgraph.engine.llvm.lowering import lower
from wcsgraph.engine.program import Program

# Without these LLVM splits 512-bit vectors in two on some processors.
_ATTRIBUTES = 'nounwind "prefer-vector-width"="512" "min-legal-vector-width"="512"'


def module_text(program: Program, width: int) -> str:
    arguments = "i64 %count, ptr %arrays, ptr %numbers, ptr %tables, ptr %check_in"
    run = f"void @run({arguments}) {_ATTRIBUTES}"
    # The entries only make calls, so optimizing them would be time lost.
    entry = "(ptr %bound, ptr %values) nounwind noinline optnone"
    functions = {
        run: _array_loop(program, width),
        f"ptr @point{entry}": point_entry(program),
        f"ptr @fill{entry}": fill_entry(program),
    }
    lines = sorted(set().union(*(code.declarations for code in functions.values())))
    for signature, code in functions.items():
        lines += [f"define {signature} {{", *code.lines, "}"]
    return "\n".join(lines)


def _array_loop(program: Program, width: int) -> Builder:
    code = Builder(width)
    n_arrays = program.n_inputs + len(program.outputs)
    arrays = [code.load("ptr", "%arrays", index) for index in range(n_arrays)]
    if program.most_work() > pacing.WORK_OF_A_SHORT_PROGRAM:
        pacing.start_counting(code)
    code.branch(code.let("icmp sgt i64 %count, 0"), "loop", "exit")

    code.start("loop")
    code.do("%done = phi i64 [0, %entry], [%next, %stored]")
    left = code.let("sub i64 %count, %done")
    full = code.let(f"icmp sge i64 {left}, {width}")
    lanes = "<" + ", ".join(f"i64 {lane}" for lane in range(width)) + ">"
    present = code.let(f"icmp slt {code.whole} {lanes}, {code.spread('i64', left)}")
    places = [code.let(f"getelementptr double, ptr {array}, i64 %done") for array in arrays]

    inputs = _read(code, places[: program.n_inputs], full, present)
    outputs = lower(code, program, inputs, present)
    pacing.count_work(code, len(program.instructions))
    pacing.check_in_when_due(code)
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
