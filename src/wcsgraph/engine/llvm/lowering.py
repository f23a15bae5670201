"""Translates a program's instructions to LLVM's. Only numbers ever reach the text."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from wcsgraph.engine.llvm import exponentials, pacing, trigonometry
from wcsgraph.engine.llvm.builder import Builder
from wcsgraph.engine.llvm.vector import Real
from wcsgraph.engine.program import Instruction, Program

_ARITHMETIC = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
_COMPARISONS = {"less": "olt", "less_equal": "ole", "equal": "oeq", "not_equal": "une"}
_INTRINSICS = {
    "absolute": "fabs",
    "copysign": "copysign",
    "floor": "floor",
    "rint": "rint",
    "sqrt": "sqrt",
}
_FUNCTIONS: dict[str, Callable[..., Real]] = {
    "sin": trigonometry.sin,
    "cos": trigonometry.cos,
    "tan": trigonometry.tan,
    "sind": trigonometry.sind,
    "cosd": trigonometry.cosd,
    "arcsin": trigonometry.arcsin,
    "arccos": trigonometry.arccos,
    "arctan2": trigonometry.arctan2,
    "exp": exponentials.exp,
    "log": exponentials.log,
    "power": exponentials.power,
}


def lower(code: Builder, program: Program, inputs: Sequence[str], active: str) -> list[str]:
    """Append a program. `active` flags the lanes that a loop has to wait for."""
    registers: list[Any] = list(inputs)
    for instruction in program.instructions:
        args = [registers[arg] for arg in instruction.args]
        registers.append(_lower_instruction(code, instruction, args, active))
    return [registers[output] for output in program.outputs]


def _lower_instruction(
    code: Builder, instruction: Instruction, args: list[Any], active: str
) -> Any:
    op, _, detail = instruction
    if op in _ARITHMETIC:
        return code.let(f"{_ARITHMETIC[op]} contract {code.real} {args[0]}, {args[1]}")
    if op in _COMPARISONS:
        return code.let(f"fcmp {_COMPARISONS[op]} {code.real} {args[0]}, {args[1]}")
    if op in _FUNCTIONS:
        return _FUNCTIONS[op](*(Real(code, arg) for arg in args)).name
    match op:
        case "integer":
            return code.constant(detail)
        case "truth":
            return f"splat (i1 {int(detail)})"
        case "number":
            return code.spread("double", code.load("double", "%numbers", detail))
        case "negative":
            return code.let(f"fneg {code.real} {args[0]}")
        case "and" | "or":
            return code.let(f"{op} {code.flag} {args[0]}, {args[1]}")
        case "not":
            return code.let(f"xor {code.flag} {args[0]}, splat (i1 1)")
        case "where":
            return code.select(*args)
        case "guard":
            return code.select(args[0], args[1], code.constant(math.nan))
        case "item":
            return args[0][detail]
        case "take":
            return _take(code, detail, args[0])
        case "loop":
            body, limit, optional = detail
            return (_optional_loop if optional else _loop)(code, body, limit, args, active)
    return code.intrinsic(_INTRINSICS[op], *args)


def _take(code: Builder, table: int, index: str) -> str:
    """`%tables` holds an address and a length for each. No index can leave its table."""
    start = code.let(f"inttoptr i64 {code.load('i64', '%tables', 2 * table)} to ptr")
    last = code.let(f"sub i64 {code.load('i64', '%tables', 2 * table + 1)}, 1")
    top = code.spread("double", code.let(f"sitofp i64 {last} to double"))
    zero = code.constant(0)
    held = code.select(code.let(f"fcmp ogt {code.real} {index}, {zero}"), index, zero)
    held = code.select(code.let(f"fcmp olt {code.real} {held}, {top}"), held, top)
    offsets = code.let(f"fptosi {code.real} {held} to {code.whole}")
    addresses = code.let(f"getelementptr double, ptr {start}, {code.whole} {offsets}")
    return code.call(
        code.real,
        f"llvm.masked.gather.v{code.width}f64.v{code.width}p0",
        (f"<{code.width} x ptr>", addresses),
        ("i32", "1"),
        (code.flag, code.let(f"fcmp ord {code.real} {index}, {zero}")),
        (code.real, code.constant(math.nan)),
    )


def _optional_loop(
    code: Builder, body: Program, limit: int, args: list[str], active: str
) -> list[str]:
    wanted = code.let(f"fcmp une {code.real} {args[0]}, {code.constant(0)}")
    active = code.let(f"and {code.flag} {active}, {wanted}")
    before, inside, after = code.block, code.label(), code.label()
    code.branch(code.any(active), inside, after, rarely=True)
    code.start(inside)
    shared = dict(code.shared)
    state = _loop(code, body, limit, args, active)
    code.shared, last = shared, code.block
    code.jump(after)
    code.start(after)
    return [
        code.let(f"phi {code.real} [{old}, %{before}], [{new}, %{last}]")
        for old, new in zip(args, state, strict=False)
    ]


def _loop(code: Builder, body: Program, limit: int, args: list[str], active: str) -> list[str]:
    """Step until every lane has finished. A lane that has finished keeps its state."""
    n_state = len(body.outputs) - 1
    before, head, after = code.block, code.label(), code.label()
    code.jump(head)
    code.start(head)
    first_line = len(code.lines)
    count, running, *state = (code.name() for _ in range(n_state + 2))

    *stepped, finished = lower(code, body, [*state, *args[n_state:]], running)
    kept = [code.select(running, new, old) for new, old in zip(stepped, state, strict=True)]
    going = code.let(f"fcmp oeq {code.real} {finished}, {code.constant(0)}")
    still_running = code.let(f"and {code.flag} {running}, {going}")
    next_count = code.let(f"add i64 {count}, 1")
    in_time = code.let(f"icmp ult i64 {next_count}, {limit}")
    pacing.count_work(code, len(body.instructions) + 1)
    if limit * body.most_work() > pacing.WORK_BETWEEN_CHECKS:
        pacing.check_in_when_due(code)
    code.branch(code.let(f"and i1 {in_time}, {code.any(still_running)}"), head, after)

    carried = [(count, "i64", "0", next_count), (running, code.flag, active, still_running)]
    carried += [(state[k], code.real, args[k], kept[k]) for k in range(n_state)]
    code.lines[first_line:first_line] = [
        f"{name} = phi {kind} [{start}, %{before}], [{following}, %{code.block}]"
        for name, kind, start, following in carried
    ]
    code.start(after)
    return kept
