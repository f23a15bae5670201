"""All that a command says. Results go to standard output, and remarks to standard error."""

from __future__ import annotations

import json
import math
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.text import Text

from wcsgraph.graph.text import printable

# The library's messages name remedies in Python. These are the same on the command line.
_REMEDIES: dict[str, Any] = {
    r"\b[Pp]ass (?=(overwrite|ignore|sip)=)": lambda match: (
        "Add " if match[0][0] == "P" else "add "
    ),
    r"`?\b(overwrite|sip|robust)=True`?": r"--\1",
    r"\bsip=False": "--no-sip",
    r"\bignore=(\[[^\]]*\]|'\w+')": lambda match: (
        "--ignore " + ",".join(re.findall(r"\w+", match[1]))
    ),
    r"`columns=?`|\bcolumns=\[.*\]": "--wcs-columns",
    r"`(hdu|key)=`": "a selector, as in FILE[...]",
    r"leave out (hdu|key)=.*": "leave out the selector.",
    r"see `(routes|parameters)`.*": "see --json",
    r"give it one with `replace_frame`, or say which pixels": "give --shape",
    r"use `load_transform`": "`wcsgraph.load_transform` reads those, in Python",
    r"`via=\[\]`": "--via ''",
    r"Give `projection` as": "In Python, give the projection as",
    r"`source_sigma`": "--sigma",
    r"`reference_pixel`": "--reference-pixel",
    r"`(via|shape|degree|tolerance|ignore|projection|sigma|clip|step)=?`": r"--\1",
}
MOST_LISTED = 20


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """Rich would exit with 1, which here means that something was found."""
        raise BrokenPipeError


def say(line: str = "", style: str = "") -> None:
    """One line of a report. It is never read as markup, and control characters are spelled out."""
    _Console(soft_wrap=True).print(Text(printable(line), style))


def say_fields(fields: Sequence[tuple[str, str]]) -> None:
    width = max((len(name) for name, _ in fields), default=0)
    for name, value in fields:
        say(f"  {name:<{width}}  {value}")


def note(message: str) -> None:
    _remark("", message, "dim")


def warn(message: str) -> None:
    _remark("warning: ", message, "yellow")


def error(message: str) -> None:
    _remark("error: ", message, "red")


def _remark(kind: str, message: str, style: str) -> None:
    line = Text(f"wcsgraph: {kind}{printable(reworded(message))}", style)
    _Console(stderr=True, soft_wrap=True).print(line)


def reworded(message: str) -> str:
    """A message of the library as one line."""
    first, *others = (line.strip() for line in in_own_terms(message).strip().split("\n"))
    return f"{first} {'; '.join(others)}".strip()


def in_own_terms(message: str) -> str:
    for python, option in _REMEDIES.items():
        message = re.sub(python, option, message)
    return message


def say_json(value: Any) -> None:
    sys.stdout.write(as_json(value, indent=2) + "\n")


def as_json(value: Any, indent: int | None = None) -> str:
    """JSON has no NaN or infinity, so those are null."""
    return json.dumps(_finite(value), indent=indent, allow_nan=False, default=str)


def _finite(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    return list(map(_finite, value)) if isinstance(value, list | tuple) else value


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def first_few(items: Sequence[Any], separator: str = ", ") -> str:
    more = [f"and {len(items) - MOST_LISTED} more"] if len(items) > MOST_LISTED else []
    return separator.join([*map(str, items[:MOST_LISTED]), *more])


@contextmanager
def progress(title: str, *, wanted: bool = True) -> Iterator[Callable[[float | None], None]]:
    """A bar on a terminal, and nothing elsewhere. Call it with the part that is done, if known."""
    if not (wanted and sys.stderr.isatty()):
        yield lambda done: None
        return
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done: bar.update(task, total=None if done is None else 1, completed=done)
