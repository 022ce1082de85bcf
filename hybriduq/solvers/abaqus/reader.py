"""The tables that *NODE PRINT and *EL PRINT put in an ABAQUS .dat file."""

import re

import numpy as np

from hybriduq.solvers.external.numbers import is_number, parse_number
from hybriduq.solvers.external.results import Block

_INCREMENT = re.compile(r"INCREMENT +\d+ SUMMARY")
_TIME = re.compile(r"TOTAL TIME COMPLETED +(\S+)")
_SET = re.compile(r"(?:NODE|ELEMENT) +SET +(\S+)")
_MODAL_TITLES = {
    "EIGENVALUEOUTPUT": ["EIGENVALUE", "", "FREQUENCY"],
    "MODENOEIGENVALUE": ["BUCKLING"],
}


def is_abaqus(text: str) -> bool:
    return "abaqus" in text[:2000].lower()


def read_dat(text: str) -> list[Block]:
    """The tables' rows. Their MAXIMUM and MINIMUM lines have too few digits to be used."""
    blocks = []
    increment, time, modal = 0, 0.0, False
    lines = text.splitlines()
    for number, line in enumerate(lines):
        if line.lstrip()[:1].isdigit():
            continue
        squeezed = line.replace(" ", "")
        if _INCREMENT.search(line):
            increment, modal = increment + 1, False
        elif match := _TIME.search(line):
            time = parse_number(match[1])
        elif squeezed in _MODAL_TITLES:
            increment, modal = increment + 1, True
            rows = np.array(_rows(lines, number + 1))
            if rows.size:
                columns = dict(zip(_MODAL_TITLES[squeezed], rows[:, 1:].T))
                blocks.append(Block(increment, time, "", "mode", rows[:, 0], columns))
        # The echo of the input has this heading too, but before any increment and with no table.
        elif "THE FOLLOWING TABLE IS PRINTED" in line and increment and not modal:
            blocks += _table(lines, number, increment, time)
    return blocks


def _table(lines: list[str], start: int, increment: int, time: float) -> list[Block]:
    header = next((i for i in range(start, len(lines))[:8] if "FOOT-" in lines[i]), None)
    if header is None or "THE FOLLOWING" in " ".join(lines[start + 1 : header]):
        return []
    before, _, after = lines[header].partition("FOOT-")
    names = after.split()
    name = _SET.search(" ".join(lines[start:header]))
    # The first number is the label; the integration point and the like come before the values.
    rows = [[row[0], *row[-len(names) :]] for row in _rows(lines, header + 1)]
    if "ALL VALUES IN THIS TABLE ARE ZERO" in " ".join(lines[header : header + 6]):
        rows = [[0.0] * (1 + len(names))]
    if not rows:
        return []
    table = np.array(rows)
    entity = "element" if "ELEMENT" in before else "node"
    columns = dict(zip(names, table[:, 1:].T))
    return [Block(increment, time, name[1] if name else "", entity, table[:, 0], columns, True)]


def _rows(lines: list[str], start: int) -> list[list[float]]:
    """The first run of lines that start with a label, less their footnote marks."""
    rows: list[list[float]] = []
    for index in range(start, len(lines)):
        words = lines[index].split()
        if len(words) > 1 and words[0].isdigit():
            rows.append([parse_number(word) for word in words if is_number(word)])
        elif words and (rows or index > start + 10 or words[0] in ("THE", "ALL")):
            break
    return rows
