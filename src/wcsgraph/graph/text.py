"""A graph as text: its frames from top to bottom, with the steps between them."""

from __future__ import annotations

from collections import defaultdict

from wcsgraph.frames.base import Frame
from wcsgraph.graph.steps import Contents, Step

LONGEST_STEP = 90


def describe(contents: Contents, aliases: dict[str, str], source: str, target: str) -> str:
    """The default route comes first, and then each branch from a frame that is already shown."""
    leaving: dict[str, list[Step]] = defaultdict(list)
    for step in contents.steps:
        leaving[step.source].append(step)
    width = min(24, max(map(len, contents.frames)))
    nicknames = {name: alias for alias, name in aliases.items()}
    shown: set[str] = set()
    lines: list[str] = []

    def show(name: str) -> None:
        if name in shown:
            lines.append(name)
            return
        also = f"  (also {nicknames[name]!r})" if name in nicknames else ""
        lines.append(f"{name:<{width}}  {_frame_text(contents.frames[name])}{also}")
        shown.add(name)
        for member, view in contents.views.items():
            if view.stage == name:
                lines.append(f"{'':<{width}}  = {member}: axes {', '.join(map(str, view.axes))}")
                shown.add(member)

    towards_target = _leading_to(target, contents)
    for start in (source, *(step.source for step in contents.steps), *contents.stages):
        while leaving[start] or start not in shown:
            lines.append("")
            show(here := start)
            while leaving[here]:
                step = max(leaving[here], key=lambda step: step.target in towards_target)
                leaving[here].remove(step)
                lines += [f"  | {_shortened(step.transform.summary())}", "  v"]
                here, was_shown = step.target, step.target in shown
                show(here)
                if was_shown:
                    break
    title = f"FrameGraph of {len(contents.frames)} frames, from {source} to {target}"
    return "\n".join(map(printable, [title, *lines]))


def _leading_to(target: str, contents: Contents) -> set[str]:
    found = {target}
    for step in reversed(contents.steps):
        if step.target in found:
            found.add(step.source)
    return found


def _frame_text(frame: Frame) -> str:
    bounded = "" if frame.bounds is None else ", bounded"
    return f"{', '.join(frame._axis_labels())}  ({frame.summary()}{bounded})"


def _shortened(text: str) -> str:
    return text if len(text) <= LONGEST_STEP else f"{text[: LONGEST_STEP - 3]}..."


def printable(text: str) -> str:
    """Names come from files, and must not be able to send commands to a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
