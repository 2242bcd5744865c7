"""Parsing cells as numbers: decimal marks, digit groups and the spellings of a missing value."""

import math
import re
from collections.abc import Callable, Collection, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

from kohdesign.base.errors import InputError

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "nan", "-nan", "null", "(null)", "none", "nil", "missing"}
    | {"-", "--", "---", "—", "?", ".", "<na>", "\\n", "#n/a", "#na", "#nv"}
    | {"nan(ind)", "-nan(ind)", "1.#qnan", "-1.#qnan", "1.#ind", "-1.#ind"}  # C on Windows
    # Workbooks give their error cells as empty, so the same sheet saved as CSV must too.
    | {"#div/0!", "#num!", "#value!", "#ref!", "#name?", "#null!"}
)
_INFINITE = re.compile(r"[-+]?(inf|infinity|∞)")
_PLAIN_CHARACTERS = str.maketrans(
    {"−": "-", "–": "-", "‑": "-", "’": "'"}
    | dict.fromkeys("\u00a0\u202f\u2009\u3000", " ")
    | dict.fromkeys("\u200b\u200e\u200f", "")
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # full-width forms
)


def _pattern(mark: str, groups: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?P<group>[{groups}])\d{{3}}(?:(?P=group)\d{{3}})*)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[ed][-+]?\d+)?")


_ONLY_POINT = re.compile(r"-?[0-9]+\.(?:[0-9]{1,2}|[0-9]{4,})(?:[eE][-+]?[0-9]+)?")
_PLAIN = re.compile(r"[-+0-9.eE ]*")
_WITHOUT_E = re.compile(r"([-+]?\d\.\d+)([-+]\d{3})")  # Fortran, when the exponent is long
_PATTERNS = {".": _pattern(".", ", '"), ",": _pattern(",", ". '")}


class ParsedNumber(NamedTuple):
    """A cell's value if the decimal mark is a point, and if it is a comma; None if impossible."""

    point: float | None
    comma: float | None


def parse_number(cell: Any) -> ParsedNumber:
    """Parse a cell under both decimal marks. Missing is NaN; text that is no number is None."""
    if isinstance(cell, str) and _ONLY_POINT.fullmatch(cell):  # most cells of a long file
        return ParsedNumber(float(cell), None)
    if cell is None:
        return ParsedNumber(math.nan, math.nan)
    if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
        return ParsedNumber(float(cell), float(cell))
    if not isinstance(cell, str):
        return ParsedNumber(None, None)
    text = cell.translate(_PLAIN_CHARACTERS).strip().lower().removeprefix("'")
    if text in MISSING:
        return ParsedNumber(math.nan, math.nan)
    if long := _WITHOUT_E.fullmatch(text):
        return ParsedNumber(float(f"{long[1]}e{long[2]}"), None)
    if _INFINITE.fullmatch(text):
        value = -math.inf if text.startswith("-") else math.inf
        return ParsedNumber(value, value)
    return ParsedNumber(_read(text, "."), _read(text, ","))


def _read(text: str, mark: str) -> float | None:
    match = _PATTERNS[mark].fullmatch(text)
    if match is None:
        return None
    if match["group"]:
        if "e" in text or "d" in text:
            return None
        text = text.replace(match["group"], "")
    return float(text.replace(mark, ".").replace("d", "e"))


def plain_numbers(cells: Sequence[Any]) -> list[float] | None:
    """Parse a column quickly if every cell is written like -1.5e3; otherwise return None."""
    try:
        return list(map(float, cells)) if _PLAIN.fullmatch("".join(cells)) else None
    except (TypeError, ValueError):
        return None


def to_numbers(
    cells: Sequence[Any],
    width: int,
    delimiter: str | None,
    place: Callable[[int], str],
    notes: list[str],
) -> list[float]:
    """Parse a table's cells, given row by row, `width` to a row.

    The decimal mark of a cell such as 1,234 is the one that the rest of its column has, or else
    the rest of the table, or else the one that goes with the delimiter.
    """
    both = [parse_number(cell) for cell in cells]
    for index, parsed in enumerate(both):
        if parsed == (None, None):
            raise InputError(f"{place(index)}: {str(cells[index]).strip()!r} is not a number")
    of_table = _decimal_marks(both)
    if len(of_table) > 1:
        notes.append(
            f"{place(of_table[','])}: {cells[of_table[',']]!r} is read with a decimal comma, "
            f"although {cells[of_table['.']]!r} in the same table has a decimal point."
        )
    shown = [_decimal_marks(both[column::width]) or of_table for column in range(width)]
    largest = [_largest_certain(both[column::width]) for column in range(width)]
    numbers, grouped = [], None
    for index, (point, comma) in enumerate(both):
        if (certain := _certain(point, comma)) is not None:
            numbers.append(certain)
            continue
        assert point is not None and comma is not None
        text = cells[index].translate(_PLAIN_CHARACTERS).strip()
        mark = _decimal_mark(text, shown[index % width], delimiter)
        small, large = sorted((point, comma), key=abs)
        # 4.125 pasted under 3,8 and 5,5 is no thousand, whatever the column's decimal mark.
        out_of_scale = 0 < largest[index % width] < math.sqrt(small * large)
        if mark is None or (mark not in text and out_of_scale):
            raise InputError(
                f"{place(index)}: {text!r} could be {small:g} or {large:.0f}, and the other cells "
                f"do not settle it; write {text}0 or {large:.0f}"
            )
        numbers.append(point if mark == "." else comma)
        if mark not in text and grouped is None:
            grouped = f"{place(index)}: {text!r} is read as {numbers[-1]:.0f}"
            notes.append(f"{grouped}, and others likewise, as the decimal mark there is {mark!r}.")
    return numbers


def _decimal_marks(cells: Sequence[ParsedNumber]) -> dict[str, int]:
    """Each decimal mark that some cell must have, with the position of the first such cell."""
    first = {
        ".": next((i for i, cell in enumerate(cells) if cell.comma is None), None),
        ",": next((i for i, cell in enumerate(cells) if cell.point is None), None),
    }
    return {mark: index for mark, index in first.items() if index is not None}


def _certain(point: float | None, comma: float | None) -> float | None:
    """The cell's value, if the choice of decimal mark leaves only one."""
    if point is None or comma is None:
        return comma if point is None else point
    return point if point == comma or math.isnan(point) else None


def _largest_certain(column: Sequence[ParsedNumber]) -> float:
    values = (_certain(*parsed) for parsed in column)
    return max((abs(value) for value in values if value and math.isfinite(value)), default=0.0)


def _decimal_mark(text: str, shown: Collection[str], delimiter: str | None) -> str | None:
    if shown:
        return next(iter(shown)) if len(shown) == 1 else None
    # With no other evidence, accept only the mark that goes with the delimiter.
    usual = "," if delimiter == ";" else "."
    return usual if usual in text else None
