"""Numbers as they are written in different countries."""

import math
import re
import unicodedata
from collections.abc import Iterable

from hybriduq.tables.sheets import Cell

MISSING = ("", "nan", "na", "n/a", "#n/a", "-", "--")
PLAIN = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?:[{thousands} ']\d{{3}})+|\d+"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[ed][+-]?\d+)?")


# By decimal mark.
PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def parse_number(cell: Cell, decimal: str) -> float | None:
    """The cell's value: NaN if it is empty or says so, None if it is no finite number."""
    if isinstance(cell, float):
        return cell
    if not cell.isascii():
        # Superscripts would be flattened too, which turns ten cubed into 103.
        if any(letter.isdigit() and not letter.isdecimal() for letter in cell):
            return None
        cell = unicodedata.normalize("NFKC", cell).translate(PLAIN)
    text = cell.lower()
    if text in MISSING:
        return math.nan
    if not PATTERNS[decimal].fullmatch(text):
        return None
    digits = re.sub(rf"[^\ded+{decimal}-]", "", text)
    value = float(digits.replace(",", ".").replace("d", "e"))
    return value if math.isfinite(value) else None


def readings(cell: Cell) -> dict[str, float]:
    """The cell's value under each decimal mark with which it has one."""
    values = {mark: parse_number(cell, mark) for mark in PATTERNS}
    return {mark: value for mark, value in values.items() if value is not None}


def is_number(cell: Cell) -> bool:
    return any(not math.isnan(value) for value in readings(cell).values())


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The marks of those cells that can be read in only one way."""
    return {mark for found in map(readings, cells) if len(found) == 1 for mark in found}
