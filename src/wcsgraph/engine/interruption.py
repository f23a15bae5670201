"""Lets Ctrl-C, or a failure on one thread, stop work that is in the middle of a block."""

from collections.abc import Sequence
from contextvars import ContextVar

#: What has gone wrong so far, on any of the threads that share the present call.
failures: ContextVar[Sequence[BaseException]] = ContextVar("wcsgraph_failures", default=())


class _Abandoned(BaseException):
    """Ends one thread's work. The caller sees the failure that came first."""


def check_in() -> None:
    """Raise if the work is no longer wanted. A kernel's call of this lets Python handle signals."""
    if failures.get():
        raise _Abandoned
