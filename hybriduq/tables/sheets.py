"""Split a CSV file or a workbook into rows of cells."""

import csv
import io
import re
import warnings
import zipfile
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

from hybriduq.common import StudyError, decode, folded, read_bytes, suggestion

MAX_BYTES = 32 * 2**20
MAX_UNPACKED_BYTES = 256 * 2**20
MAX_ROWS = 200_000
SEPARATORS = ";\t,"
UNCALCULATED = "a formula that was never calculated"

Cell = str | float


@dataclass(frozen=True)
class Sheet:
    """One way to read a file: a worksheet, or the text split at one separator."""

    rows: list[tuple[int, list[Cell]]]
    """The rows that hold anything, each with its line number."""
    title: str = ""
    separator: str = ""


def read_sheets(path: Path, title: str | None) -> list[Sheet]:
    content = read_bytes(path, MAX_BYTES)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise StudyError("the file is an old or encrypted Excel workbook; save it as xlsx or CSV")
    if content.startswith(b"PK\x03\x04"):
        try:
            with warnings.catch_warnings(action="ignore"):  # About styles, which are not read.
                return _worksheets(content, title)
        except (zipfile.BadZipFile, KeyError, OSError, ParseError):
            raise StudyError("the file is not a whole workbook; save it as xlsx or CSV") from None
    text = re.sub(r"(?m)^```.*", "", decode(content))
    _check_length(text.count("\n"))
    # A file with no separator at all is a single column.
    return [_split(text, mark) for mark in SEPARATORS if mark in text or mark == ";"]


def _check_length(rows: int) -> None:
    if rows > MAX_ROWS:
        raise StudyError(f"the table is over the limit of {MAX_ROWS:,} rows; shorten it")


def _split(text: str, separator: str) -> Sheet:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows: list[tuple[int, list[Cell]]] = []
    try:
        for row in reader:
            if any(cell.strip(SEPARATORS + " ") for cell in row):
                rows.append((reader.line_num, [cell.strip() for cell in row]))
    except csv.Error as error:
        raise StudyError(f"line {reader.line_num}: {error}; look for an unclosed quote") from None
    return Sheet(rows, separator=separator)


def _worksheets(content: bytes, title: str | None) -> list[Sheet]:
    from openpyxl import load_workbook  # Slow to import, and most tables are CSV.

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            limit = MAX_UNPACKED_BYTES // 2**20
            raise StudyError(f"the workbook unpacks to over the limit of {limit} MiB; shorten it")
    shown, typed = (
        load_workbook(io.BytesIO(content), read_only=True, data_only=only) for only in (True, False)
    )
    titles = [sheet.title for sheet in shown.worksheets]
    chosen = [name for name in titles if title is None or folded(name) == folded(title)]
    if title is not None and not chosen:
        raise StudyError(f"there is no sheet `{title}`; {suggestion(title, titles)}")
    return [_worksheet(shown[name], typed[name]) for name in chosen]


def _worksheet(shown: Any, typed: Any) -> Sheet:
    for sheet in (shown, typed):
        sheet.reset_dimensions()  # Some programs declare a wrong size.
    rows = []
    for number, (values, sources) in enumerate(islice(zip(shown.rows, typed.rows), 2**20), 1):
        cells = [_cell(value, source) for value, source in zip(values, sources)]
        if any(cell != "" for cell in cells):
            rows.append((number, cells))
            _check_length(len(rows))
    return Sheet(rows, title=shown.title)


def _cell(shown: Any, typed: Any) -> Cell:
    if shown.value is None:
        # A formula whose stored result is empty text has the type "str".
        return UNCALCULATED if typed.data_type == "f" and shown.data_type == "n" else ""
    return float(shown.value) if type(shown.value) in (int, float) else str(shown.value).strip()
