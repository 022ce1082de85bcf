"""CalculiX's .dat and .frd files."""

import re
from collections.abc import Iterator

import numpy as np

from hybriduq.solvers.external.numbers import is_number, parse_number
from hybriduq.solvers.external.results import TENSOR, Block

_HEADING = re.compile(
    r" *([a-z][a-z ]*?) ?(?:\(.*\) ?)?for (?:set (\S+)|all [a-z ]+?) and time +(\S+)"
)

# By heading: what a row's first number counts, the numbers before the values, and their names.
_DAT_TABLES = {
    "displacements": ("node", 1, ["U1", "U2", "U3", "UR1", "UR2", "UR3"]),
    "forces": ("node", 1, ["RF1", "RF2", "RF3"]),
    "total force": ("total", 0, ["RF1", "RF2", "RF3"]),
    "temperatures": ("node", 1, ["NT11"]),
    "stresses": ("element", 2, [f"S{part}" for part in TENSOR]),
    "strains": ("element", 2, [f"E{part}" for part in TENSOR]),
    "equivalent plastic strain": ("element", 2, ["PEEQ"]),
    "contact stress": ("node", -3, ["CPRESS"]),
    "EIGENVALUEOUTPUT": ("mode", 1, ["EIGENVALUE", "", "FREQUENCY"]),
    "BUCKLINGFACTOROUTPUT": ("mode", 1, ["BUCKLING"]),
}

_FRD_AXES = dict(zip(("XX", "YY", "ZZ", "XY", "ZX", "YZ"), TENSOR))
_FRD_COLUMNS = {
    "DISP": {f"D{axis}": f"U{axis}" for axis in "123"},
    "FORC": {f"F{axis}": f"RF{axis}" for axis in "123"},
    "STRESS": {f"S{axes}": f"S{part}" for axes, part in _FRD_AXES.items()},
    "TOSTRAIN": {f"E{axes}": f"E{part}" for axes, part in _FRD_AXES.items()},
    "PE": {"PE": "PEEQ"},
    "NDTEMP": {"T": "NT11"},
    "CONTACT": {"CPRESS": "CPRESS"},
}


def read_dat(text: str) -> list[Block]:
    """The tables of a .dat file, but for mode shapes, whose scale means nothing."""
    blocks: list[Block] = []
    increment, time, modal = 0, 0.0, False
    squeezed, printed = "", set[tuple[str, str]]()
    for heading, rows in _sections(text):
        previous, squeezed = squeezed, heading.replace(" ", "")
        match = _HEADING.match(heading)
        title, name = (match[1], match[2] or "") if match else (squeezed, "")
        if squeezed.startswith("EIGENVALUENUMBER"):
            # Modes are announced even when their shapes are not printed.
            modal, time = not previous.startswith("EIGENVALUENUMBER"), np.nan
        if match and (parse_number(match[3]) != time or (title, name) in printed):
            modal = modal and np.isnan(time)
            increment, time, printed = increment + 1, parse_number(match[3]), set()
        if match:
            printed.add((title, name))
        if title not in _DAT_TABLES or not rows or (match and modal):
            continue
        entity, skip, names = _DAT_TABLES[title]
        increment += entity == "mode"
        if entity == "total" and ("forces", name) in printed:
            continue  # The nodes' own forces were printed too, and would be counted twice.
        if len({len(row) for row in rows}) > 1:  # Shell nodes have rotations, the others none.
            rows = [row[: min(map(len, rows))] for row in rows]
        table = np.array(rows)
        columns = dict(zip(names, table[:, skip:].T))
        blocks.append(Block(increment, time, name, entity, table[:, 0], columns))
    return blocks


def _sections(text: str) -> Iterator[tuple[str, list[list[float]]]]:
    """Each heading with the rows of numbers below it."""
    heading, rows = "", list[list[float]]()
    for line in text.splitlines():
        words = line.split()
        if not words:
            continue
        if is_number(words[0]):
            # A row may end in L, or in the name of a local orientation.
            while not is_number(words[-1]) and "*" not in words[-1]:
                words.pop()
            rows.append([np.nan if "*" in word else parse_number(word) for word in words])
        elif rows or not heading.replace(" ", "").endswith("OUTPUT") or " and time " in line:
            yield heading, rows
            heading, rows = line, []
    yield heading, rows


def read_frd(text: str) -> list[Block]:
    """The nodal results of an ASCII .frd file, whose fields of 12 characters run together."""
    blocks = []
    increment, time, modal, width = 0, 0.0, False, 10
    known: dict[str, str] = {}
    names: list[str] = []
    rows: list[str] = []
    for line in text.splitlines():
        code = line[:3]
        if code == " -1":
            if known:
                rows.append(line)
        elif line.startswith("  100C"):
            time, increment = parse_number(line[12:24]), int(line[58:63])
            modal = line[56:58].strip() in ("2", "4")
            if line[73:75].strip() not in ("", "0", "1"):
                raise ValueError("the .frd file is binary; use *NODE FILE and *EL FILE")
            width = 10 if line[73:75].strip() == "1" else 5
        elif code == " -4":
            known, names, rows = {} if modal else _FRD_COLUMNS.get(line.split()[1], {}), [], []
        elif code == " -5":
            names.append(line.split()[1])
        elif code == " -3" and rows:
            starts = {known[n]: 3 + width + 12 * j for j, n in enumerate(names) if n in known}
            columns = {
                name: np.array([parse_number(row[start : start + 12]) for row in rows])
                for name, start in starts.items()
            }
            labels = np.array([int(row[3 : 3 + width]) for row in rows])
            blocks.append(Block(increment, time, "", "node", labels, columns))
            known, rows = {}, []
    return blocks


def final_time(status: str) -> float | None:
    """The total time of the last converged increment in a .sta file."""
    rows = [words for line in status.splitlines() if len(words := line.split()) == 7]
    times = [parse_number(words[4]) for words in rows if "".join(words[:4]).isdigit()]
    return times[-1] if times else None
