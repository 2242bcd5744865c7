"""Workbook cells whose stored value is not what the user sees or meant."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Unreadable:
    """A cell that is refused, with the message `why`, if its column is read."""

    why: str
    blank: bool = False  # it holds nothing of its own, so it does not make a row

    def __str__(self) -> str:
        return ""


def address(row: int, column: int) -> str:
    """A cell's address in a spreadsheet: `B7` for row 7 and column 2."""
    letters = ""
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row}"


def never_computed(row: int, column: int) -> Unreadable:
    return Unreadable(
        f"cell {address(row, column)} has a formula that was never computed; open the workbook "
        "in a spreadsheet program, recalculate all (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in "
        "LibreOffice) and save it"
    )


def percentage(row: int, column: int, value: float) -> Unreadable:
    shown = f"{100 * value:.12g}"
    return Unreadable(
        f"cell {address(row, column)} is shown as {shown}%, which could mean {shown} or "
        f"{value:.12g}; format the column as plain numbers, in the unit of the study"
    )


def merged(row: int, column: int, into: tuple[int, int]) -> Unreadable:
    return Unreadable(
        f"cell {address(row, column)} is merged with {address(*into)}; unmerge the cells, and "
        "write the value in each that it is meant for",
        blank=True,
    )
