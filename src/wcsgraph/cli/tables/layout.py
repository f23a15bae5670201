"""Finds the header and the separator of a text table, from its first lines."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from wcsgraph.cli.tables.base import Heading
from wcsgraph.cli.tables.cells import looks_like_value

#: A space stands for any run of spaces and tabs.
SEPARATORS = ",\t;| "


class Layout(NamedTuple):
    separator: str
    #: None if there is no header.
    names: list[str] | None
    width: int
    #: The number of lines above the data.
    skipped: int


def reader(lines: Iterable[str], separator: str, *, strict: bool = False) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=separator == " ", strict=strict)


def is_comment(line: str) -> bool:
    return line.lstrip().startswith("#") and not line.lstrip().startswith("#N/A")


def is_blank(line: str) -> bool:
    """Also a spreadsheet's empty row, and a rule under a header."""
    return not line.strip(' \t\r\n,;|"\x1a') or bool(
        re.fullmatch(r"[\s|+:]*[-=]{3}[-=\s|+:]*", line)
    )


def find_layout(lines: Sequence[str], wanted: Sequence[str], *, decimal_comma: bool) -> Layout:
    """The header is the line with the wanted names. Above it may be a title or comments."""
    separators = SEPARATORS[1:] + "," if decimal_comma else SEPARATORS
    filled = [k for k, line in enumerate(lines) if not is_blank(line)]
    data = [k for k in filled if not is_comment(lines[k])]
    headers = list(_headers(lines, filled, wanted, separators))

    def merit(layout: Layout) -> tuple[bool, ...]:
        below = next((k for k in data if k >= layout.skipped), None)
        cells = [] if below is None else _split(lines[below], layout.separator)
        has_values = any(looks_like_value(cell) for cell in cells if cell.strip())
        fits = below is None or len(cells) == layout.width
        return has_values, not is_comment(lines[layout.skipped - 1]), fits

    bare = _without_header([lines[k] for k in data], len(wanted), decimal_comma)
    if not headers:
        return bare or _likeliest_header(lines, data)
    best = max(headers, key=merit)
    if is_comment(lines[best.skipped - 1]) and not all(merit(best)[::2]) and bare:
        return bare  # a comment that only speaks of the columns
    for k in data:
        cells = _split(lines[k], best.separator)
        if k < best.skipped - 1 and len(cells) == best.width and all(map(looks_like_value, cells)):
            raise ValueError(f"line {k + 1} has numbers, above the header on line {best.skipped}")
    return best


def _headers(
    lines: Sequence[str], filled: list[int], wanted: Sequence[str], separators: str
) -> Iterator[Layout]:
    for k in filled:
        if all(name.casefold() in lines[k].casefold() for name in wanted):
            for separator in separators:
                names = _names(lines[k], separator)
                if all(any(Heading(name).answers_to(w) for name in names) for w in wanted):
                    yield Layout(separator, names, len(names), k + 1)


def _without_header(data: list[str], n_axes: int, decimal_comma: bool) -> Layout | None:
    """One whose first row is the coordinates alone, or else has enough numbers among others."""
    if not data:
        return Layout(" ", None, n_axes, 0)
    rows = {separator: _split(data[0], separator) for separator in "\t;| ,"}
    if not decimal_comma:  # 1,5 alone is two numbers
        rows = {s: row for s, row in rows.items() if len(row) > 1 or "," not in data[0]}
    for exact in (True, False):
        for separator, row in rows.items():
            count = sum(looks_like_value(cell) for cell in row if cell.strip())
            if count == len(row) == n_axes if exact else count >= max(n_axes, 2):
                return Layout(separator, None, len(row), 0)
    return None


def _likeliest_header(lines: Sequence[str], data: list[int]) -> Layout:
    """It lacks a wanted name, and serves only to tell the user which names there are."""
    separator = max(SEPARATORS, key=lambda s: min(len(_split(lines[k], s)) for k in data[-3:]))
    rows = {k: _names(lines[k], separator) for k in data}
    k = next(k for k, names in rows.items() if len(names) >= len(rows[data[-1]]))
    return Layout(separator, rows[k], len(rows[k]), k + 1)


def _names(line: str, separator: str) -> list[str]:
    names: list[str] = []
    for name in _split(line.lstrip("# ") if is_comment(line) else line, separator):
        if separator == " " and names and re.fullmatch(r"[\[(].*[\])]", name):
            names[-1] += f" {name}"
        else:
            names.append(name.strip().strip('"'))
    return names


def _split(line: str, separator: str) -> list[str]:
    """Without the empty cells at its end."""
    line = line.replace("\t", " ") if separator == " " else line
    cells: list[str] = next(reader([line.rstrip("\r\n")], separator), [])
    while cells and not cells[-1].strip():
        cells.pop()
    return cells
