"""Reading outputs from the files in a run's folder."""

import csv
import json
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hybriduq.common.arrays import Array
from hybriduq.solvers import abaqus_files, calculix_files
from hybriduq.solvers.numbers import is_number, parse_number
from hybriduq.solvers.processes import read_log
from hybriduq.solvers.results import Block, select_result
from hybriduq.solvers.templates import codec

REDUCTIONS: dict[str, Callable[[Array], Any]] = {
    "max": np.max,
    "min": np.min,
    "absmax": lambda values: np.max(np.abs(values)),
    "first": lambda values: values[0],
    "last": lambda values: values[-1],
    "sum": np.sum,
    "mean": np.mean,
}


class Reader:
    """Reads any number of outputs from one folder, parsing each result file once."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._blocks: dict[str, tuple[list[Block], float | None]] = {}

    def read(self, rule: Mapping[str, Any]) -> Array:
        """A number or a curve. Raises a `ValueError` that says what was found instead."""
        if not (self.folder / rule["file"]).is_file():
            raise ValueError(f"the solver wrote no {rule['file']}")
        try:
            return _reduce(self._select(rule), rule)
        except ValueError as error:
            raise ValueError(f"{rule['file']}: {error}") from None

    def _text(self, name: str) -> str:
        content = (self.folder / name).read_bytes()
        try:
            text = content.decode(codec(content)[0])
        except UnicodeDecodeError:
            text = content.decode("cp1252", "replace")
        return text.removeprefix("\ufeff").replace("\r\n", "\n")

    def _select(self, rule: Mapping[str, Any]) -> list[Array]:
        if "result" in rule:
            blocks, final_time = self._tables(rule["file"])
            return select_result(blocks, rule, final_time)
        text = self._text(rule["file"])
        for selector, read in _SELECTORS.items():
            if selector in rule:
                return [np.array(read(text, rule[selector]))]
        return [np.array([parse_number(word) for word in text.replace(";", " ").split()])]

    def _tables(self, name: str) -> tuple[list[Block], float | None]:
        if name not in self._blocks:
            text = self._text(name)
            if name.lower().endswith(".frd"):
                blocks = calculix_files.read_frd(text)
            elif abaqus_files.is_abaqus(text):
                blocks = abaqus_files.read_dat(text)
            else:
                blocks = calculix_files.read_dat(text)
            status = read_log((self.folder / name).with_suffix(".sta"))
            self._blocks[name] = blocks, calculix_files.final_time(status)
        return self._blocks[name]


def _reduce(increments: list[Array], rule: Mapping[str, Any]) -> Array:
    values = np.concatenate(increments)
    if not values.size:
        raise ValueError("it holds no numbers")
    reduction = rule.get("reduce")
    if rule.get("curve"):
        return np.array([REDUCTIONS[reduction](v) for v in increments]) if reduction else values
    if reduction is None and values.size > 1 and not {"regex", "column"}.intersection(rule):
        raise ValueError(
            f"found {values.size} values; choose among them with `reduce`, or set `curve: true`"
        )
    return np.array(REDUCTIONS[reduction or "last"](values))


def _matches(text: str, pattern: str) -> list[float]:
    found = [
        next((group for group in match.groups() if group is not None), match[0])
        for match in re.finditer(pattern, text, re.MULTILINE)
    ]
    if not found:
        raise ValueError(f"nothing matches the regex `{pattern}`")
    return [parse_number(word.rstrip(",;")) for word in found]


def _json(text: str, key: str) -> list[float]:
    try:
        value = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"not JSON ({error})") from None
    for part in [key] if isinstance(value, dict) and key in value else key.split("."):
        try:
            value = value[int(part) if isinstance(value, list) else part]
        except (LookupError, TypeError, ValueError):
            keys = (
                f"; there it has {', '.join(list(value)[:20])}" if isinstance(value, dict) else ""
            )
            raise ValueError(f"no `{part}` on the way to `{key}`{keys}") from None
    return [parse_number(str(item)) for item in (value if isinstance(value, list) else [value])]


def _column(text: str, column: int | str) -> list[float]:
    lines = [line for line in text.splitlines() if line.strip()]
    data = [line for line in lines if not line.lstrip().startswith("#")]
    separator = next((mark for mark in ";,\t" if data and mark in data[-1]), None)

    def cells(line: str) -> list[str]:
        split = next(csv.reader([line], delimiter=separator)) if separator else line.split()
        return [cell.strip().strip('"') for cell in split]

    if isinstance(column, str):
        for number, line in enumerate(lines):
            headers = [cell.casefold() for cell in cells(line.lstrip("# "))]
            if column.casefold() in headers:
                lines, column = lines[number + 1 :], headers.index(column.casefold()) + 1
                break
        else:
            raise ValueError(f"no column is headed `{column}`")
    rows = [cells(line) for line in lines if not line.lstrip().startswith("#")]
    if separator == ";":
        rows = [[cell.replace(",", ".") for cell in row] for row in rows]
    rows = [row for row in rows if any(map(is_number, row))]  # Titles and units have no number.
    if any(len(row) < column for row in rows):
        raise ValueError(f"a row has fewer than {column} columns")
    return [parse_number(row[column - 1]) for row in rows]


def _response(text: str, index: int) -> list[float]:
    """A Dakota results file: values with optional labels, then any gradients in brackets."""
    if text.lstrip().lower().startswith("fail"):
        raise ValueError("the driver reports a failure")
    values = [parse_number(word) for word in text.partition("[")[0].split() if is_number(word)]
    if len(values) <= index:
        raise ValueError(f"it holds {len(values)} value(s), and this is response {index + 1}")
    return [values[index]]


_SELECTORS: dict[str, Callable[[str, Any], list[float]]] = {
    "regex": _matches,
    "key": _json,
    "column": _column,
    "response": _response,
}
