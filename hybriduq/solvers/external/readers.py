"""Reading outputs from the files in a run's folder."""

import csv
import json
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from hybriduq.common import Array, Tree
from hybriduq.solvers.abaqus import dat as abaqus
from hybriduq.solvers.calculix import dat as calculix
from hybriduq.solvers.calculix.frd import read_frd
from hybriduq.solvers.external.keywords import Card, Source, read_cards
from hybriduq.solvers.external.numbers import is_number, parse_number
from hybriduq.solvers.external.results import Printed
from hybriduq.solvers.external.rows import (
    MOST_VALUES,
    Rows,
    mesh_hash,
    printed_mesh_hash,
    table_field,
)
from hybriduq.solvers.external.selection import select_result
from hybriduq.solvers.external.templates import codec
from hybriduq.solvers.processes import read_log
from hybriduq.solvers.run_field import REDUCTIONS, RunField, has_field

# One comma and no point may be a decimal comma.
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(?:(?:,\d{3})+\.\d*|(?:,\d{3}){2,})")


class Reader:
    """Reads any number of outputs from one folder, parsing each result file once."""

    def __init__(self, folder: Path, staged: Source = lambda name: None) -> None:
        """`staged` gives the solver's input files, where the folder no longer holds them."""
        self.folder, self._staged = folder, staged
        self.printed, self._mesh = cache(self._parse), cache(self._hash_mesh)
        self._rows: list[Rows] = []
        self.field: RunField | None = None
        """What lies behind the value that was read last, if that is a curve or an extreme."""
        self.cautions: list[str] = []
        """What is doubtful about the value that was read last."""

    def read(self, rule: Tree) -> Array:
        """A number or a curve. Raises a `ValueError` that says what was found instead."""
        self.cautions, self._rows, self.field = [], [], None
        if not (self.folder / rule["file"]).is_file():
            raise ValueError(f"the solver wrote no {rule['file']}")
        try:
            increments = self.select(rule)
            value = _reduce(increments, rule)
            self.field = self._field(increments, rule) if has_field(rule) else None
            return value
        except ValueError as error:
            raise ValueError(f"{rule['file']}: {error}") from None

    def _field(self, increments: list[Any], rule: Tree) -> RunField:
        if self._rows:
            # The one label that the user has picked means the same in any mesh.
            meshed = self._rows[0].entity in ("node", "element") and not rule.get("node")
            return table_field(self._rows, rule, self._mesh(rule["file"]) if meshed else "")
        values = np.concatenate(increments)
        times = self._times(rule, len(values)) if "against" in rule else None
        if rule.get("curve"):
            return RunField(None, times, axis=_axis(rule))
        if values.size > MOST_VALUES:
            return RunField(lost=f"a run has more than {MOST_VALUES:,} values")
        return RunField(values, times, axis=_axis(rule))

    def _times(self, rule: Tree, count: int) -> Array:
        selector = next(key for key in _SELECTORS if key in rule)
        try:
            times = np.concatenate(self.select(rule | {selector: rule["against"]}))
        except ValueError as error:
            raise ValueError(f"`against`: {error}") from None
        if len(times) != count:
            raise ValueError(f"`against` gives {len(times)} times for {count} values")
        if not np.isfinite(times).all():
            raise ValueError("`against` gives a time that is not finite")
        return times

    def _hash_mesh(self, name: str) -> str:
        cards, binary = self.deck(name), name.lower().endswith(".odb")
        return mesh_hash(cards) or ("" if binary else printed_mesh_hash(self.text(name)))

    def pick(self, printed: Printed, rule: Tree) -> list[Array]:
        """`select`, among a solver's tables."""
        self._rows = select_result(printed, rule, self.cautions)
        return [rows.values for rows in self._rows]

    def text(self, name: str) -> str:
        content = (self.folder / name).read_bytes()
        try:
            text = content.decode(codec(content)[0])
        except UnicodeDecodeError:
            text = content.decode("cp1252", "replace")
        return text.removeprefix("\ufeff").replace("\r\n", "\n")

    def select(self, rule: Tree) -> list[Any]:
        """The values that `rule` picks from its file, as a sequence for each increment."""
        if "result" in rule:
            return self.pick(self.printed(rule["file"]), rule)
        text = self.text(rule["file"])
        for selector, read in _SELECTORS.items():
            if selector in rule:
                return [read(text, rule[selector])]
        return [[parse_number(word) for word in text.replace(";", " ").split()]]

    def deck(self, name: str) -> list[Card]:
        """The deck that gave the result file `name`, which tells its steps and sets."""

        def source(file: str) -> str | None:
            return self.text(file) if (self.folder / file).is_file() else self._staged(file)

        return read_cards(Path(name).with_suffix(".inp").as_posix(), source)

    def _parse(self, name: str) -> Printed:
        # By the file, not by the model's type: a `command` may start either solver.
        text, cards = self.text(name), self.deck(name)
        status = read_log((self.folder / name).with_suffix(".sta"))
        if name.lower().endswith(".frd"):
            return read_frd(text, cards, status)
        if abaqus.is_abaqus(text):
            return abaqus.read_dat(text, cards)
        return calculix.read_dat(text, cards, status)


def _axis(rule: Tree) -> str:
    """A header or a key says what the times are; a position or a regex does not."""
    against = rule.get("against", "")
    return against if isinstance(against, str) and "regex" not in rule else "time"


def _reduce(increments: list[Array], rule: Tree) -> Array:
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
    words = [word.rstrip(",;") for word in found]
    return [parse_number(w.replace(",", "") if _THOUSANDS.fullmatch(w) else w) for w in words]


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


_SELECTORS: dict[str, Callable[..., Any]] = {"regex": _matches, "key": _json, "column": _column}
