"""Makes a kernel that may run for long check in with Python, so that Ctrl-C can stop it.

It counts its work, in instructions on vectors. `%check_in` is the Python function to call.
"""

from wcsgraph.engine.llvm.builder import Builder
from wcsgraph.engine.llvm.entries import call_python

# A block of points with no more work than this each is soon over, so such a kernel doesn't count.
WORK_OF_A_SHORT_PROGRAM = 1000
WORK_BETWEEN_CHECKS = 20_000_000


def start_counting(code: Builder) -> None:
    code.counter = code.let("alloca i64")
    code.do(f"store i64 0, ptr {code.counter}")


def count_work(code: Builder, amount: int) -> None:
    if code.counter:
        total = code.let(f"add i64 {code.let(f'load i64, ptr {code.counter}')}, {amount}")
        code.do(f"store i64 {total}, ptr {code.counter}")


def check_in_when_due(code: Builder) -> None:
    """If the call raises, the kernel leaves by its block `exit`, with Python's error set."""
    if not code.counter:
        return
    checking, onward = code.label(), code.label()
    work = code.let(f"load i64, ptr {code.counter}")
    due = code.let(f"icmp ugt i64 {work}, {WORK_BETWEEN_CHECKS}")
    code.branch(due, checking, onward, rarely=True)
    code.start(checking)
    code.do(f"store i64 0, ptr {code.counter}")
    lock = call_python(code, "PyGILState_Ensure")
    result = call_python(code, "PyObject_CallNoArgs", ("ptr", "%check_in"))
    call_python(code, "Py_DecRef", ("ptr", result))  # which allows null
    call_python(code, "PyGILState_Release", ("i32", lock))
    code.branch(code.let(f"icmp eq ptr {result}, null"), "exit", onward, rarely=True)
    code.start(onward)
