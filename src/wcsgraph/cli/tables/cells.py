"""Numbers in text, as people and spreadsheets write them."""

from __future__ import annotations

import re
from collections.abc import Iterable

MISSING = frozenset(["", "-", "--", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "indef"])

# Minus signs and spaces from word processors. Bytes that are not UTF-8 come as surrogates.
_PLAIN = str.maketrans("−–\udc96\xa0\u202f\u2009\udca0\t", "---     ")
_THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:([.,' ])\d{3})(?:\1\d{3})*(?!\1)([.,])\d*")
_VALUE = re.compile(r"[+-]?[.,]?\d(?:[^;|]*[^,;|])?")


def tidied(cell: str) -> str:
    return (cell if cell.isascii() else cell.translate(_PLAIN)).strip()


def looks_like_value(cell: str) -> bool:
    return bool(_VALUE.fullmatch(tidied(cell))) or tidied(cell).casefold() in MISSING


def shows_decimal_comma(cells: Iterable[str]) -> bool | None:
    """Which mark the first cell that leaves no doubt has, if any does."""
    for cell in map(tidied, cells):
        marks = re.findall(r"[.,]", cell)
        if marks and _VALUE.fullmatch(cell) and not _THOUSANDS_OR_DECIMALS.fullmatch(cell):
            return bool(marks[-1] == ",")
    return None


def with_decimal_point(cell: str, comma: bool | None) -> str:
    """A number with marks between its thousands is read only if it has a decimal mark too."""
    if grouped := _GROUPED.fullmatch(cell):
        return cell.replace(grouped[1], "").replace(",", ".")
    if not _VALUE.fullmatch(cell):
        return cell
    if comma and "." in cell:
        raise ValueError("has a point, where other numbers have a decimal comma")
    if not comma and "," in cell:
        raise ValueError(
            "has a comma: add --decimal-comma if that is the decimal mark, or else take it out"
            if comma is None
            else "has a comma, where other numbers have a decimal point"
        )
    return cell.replace(",", ".")
