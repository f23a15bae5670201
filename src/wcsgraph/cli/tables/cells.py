"""Numbers in text, as people and spreadsheets write them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

MISSING = frozenset([
    "", "-", "--", "nan", "-nan", "inf", "-inf", "na", "n/a", "#n/a", "#nv", "null", "none",
    "indef",
])  # fmt: skip

# Minus signs and spaces from word processors. Bytes that are not UTF-8 come as surrogates.
_PLAIN = str.maketrans("−–‐‑‒\udc96\xa0\u202f\u2009\udca0\t", "------     ")
_THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?")
# No-break spaces and Swiss apostrophes, unlike plain spaces, never stand between two numbers.
_SURELY_GROUPED = re.compile(
    r"[-+−]?[1-9]\d{0,2}([\xa0\u202f\udca0’\udc92])\d{3}(\1\d{3})*([.,]\d*)?"
)
_VALUE = re.compile(r"[+-]? ?[.,]?\d(?:[^;|]*[^,;|])?")


def tidied(cell: str) -> str:
    if cell.isascii():
        return cell.strip()
    if grouped := _SURELY_GROUPED.fullmatch(cell.strip()):
        cell = cell.replace(grouped[1], "")
    return cell.translate(_PLAIN).strip()


def looks_like_value(cell: str) -> bool:
    return bool(_VALUE.fullmatch(tidied(cell))) or tidied(cell).casefold() in MISSING


def as_cells(column: Any) -> list[str]:
    """Each number has the digits that read back as itself, and a masked cell is empty."""
    if isinstance(column, list):
        return column
    return ["" if cell is None else str(cell) for cell in column.tolist()]


class DecimalMark(NamedTuple):
    #: None if nothing shows which it is. That leaves 1,234 ambiguous, and 1.234 a decimal.
    is_comma: bool | None = False
    #: Whether the user said so. Only then is the other mark taken to group thousands.
    is_given: bool = False

    @classmethod
    def of(cls, given: bool | None, cells: Iterable[str] = ()) -> DecimalMark:
        """As given, or else that of the first cell that leaves no doubt."""
        if given is not None:
            return cls(given, is_given=True)
        for cell in map(tidied, cells):
            marks = re.findall(r"[.,]", cell)
            if marks and _VALUE.fullmatch(cell) and not _THOUSANDS_OR_DECIMALS.fullmatch(cell):
                return cls(marks[-1] == ",")
        return cls(None)

    def with_point(self, cell: str) -> str:
        """The cell as Python writes numbers. A ValueError says why it is in doubt."""
        if grouped := _GROUPED.fullmatch(cell):
            group_mark, decimal_mark = grouped.groups()
            if group_mark == " " and decimal_mark != "," and not self.is_given:
                raise ValueError(
                    "may be two numbers: if not, add --decimal-point or --decimal-comma"
                )
            if decimal_mark or (self.is_given and group_mark != ".,"[bool(self.is_comma)]):
                return cell.replace(group_mark, "").replace(",", ".")
        if not _VALUE.fullmatch(cell):
            return cell
        if self.is_comma and "." in cell:
            raise ValueError(
                "has a point, where other numbers have a decimal comma. If it groups thousands, "
                "add --decimal-comma"
            )
        if "," in cell and self.is_comma is None:
            raise ValueError("has a comma: say which it is with --decimal-comma or --decimal-point")
        if "," in cell and not self.is_comma:
            raise ValueError("has a comma, where other numbers have a decimal point")
        return cell.replace(",", ".")

    def written(self, column: Any) -> list[str]:
        cells = as_cells(column)
        return [cell.replace(".", ",") for cell in cells] if self.is_comma else cells
