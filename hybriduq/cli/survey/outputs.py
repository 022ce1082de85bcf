"""The outputs that a run's files offer."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hybriduq.common import Tree
from hybriduq.solvers.external.model import LOG
from hybriduq.solvers.external.readers import Reader
from hybriduq.solvers.external.results import MODAL, RESULTS, WHOLE_MODEL, Block

MOST_COLUMNS = 12
USUAL_COLUMNS = 4
_RESULT_ENDINGS = (".out", ".txt", ".csv", ".dat", ".res", "")
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"
_LABELLED = re.compile(rf"([^\W\d][^=:,;\n]{{0,60}}?)[ \t]*([=:])[ \t]*{_NUMBER}(?![\w.:/-])")
_BARE = re.compile(rf"[ \t]*([^\W\d][^\d=:\n]{{0,60}}?)[ \t]+{_NUMBER}(?: \D{{1,12}})?\s*")
# With any comma between digits, or 1,234.5 would be read as 1.
_VALUE = r"([-+.\d](?:[^\s,;]|,\d)*|nan|inf)"
_SOLVER_TALK = re.compile(
    r"(?i)warning|failure|\biter\b|norm\b|version|copyright|opensees|^process "
)
# What an engineer asks of each result first. The other components are listed as comments.
_USUAL = {"U": "max", "MISES": "max", "PEEQ": "max", "NT11": "max", "CPRESS": "max", "HFL": "max"}
_ODB_RESULTS = (*_USUAL, "V", "A", "FREQUENCY", "BUCKLING", "ALLIE", "ALLKE", "LPF")


class Offer(NamedTuple):
    name: str
    rule: Tree
    usual: bool = True


def database_offers() -> list[Offer]:
    """What to try on an .odb file, which cannot be listed without ABAQUS."""
    rules = [{"file": "job.odb", "result": result} | _reduction(result) for result in _ODB_RESULTS]
    return [Offer(f"{rule['result']}_odb", rule) for rule in rules]


def table_offers(reader: Reader) -> Iterator[Offer]:
    for file, ending in (("job.dat", ""), ("job.frd", "_frd")):
        with suppress(OSError, ValueError):
            blocks = [block for block in reader.printed(file).blocks if not block.refusal]
            for result in RESULTS:
                own = [block for block in blocks if block.offers(result)]
                for name in dict.fromkeys(block.set for block in own):
                    of_set = [block for block in own if block.set == name]
                    for offer in _of_table(result, of_set, blocks):
                        rule = ({"file": file} if ending else {}) | offer.rule
                        yield Offer(offer.name + ending, rule, offer.usual)


def _of_table(result: str, own: list[Block], blocks: list[Block]) -> Iterator[Offer]:
    last = max(own, key=lambda block: block.increment)
    rule: Tree = {"result": result} | ({"set": last.set} if last.set else {})
    name = f"{result}_{last.set}".strip("_")
    if result in MODAL:
        yield Offer(name, rule | _reduction(result), result != "EIGENVALUE")
        return
    if last.step and last.step < max(block.step for block in blocks if block.axis != "mode"):
        rule["step"] = last.step
    summed = bool(re.fullmatch(r"RF\d|RFL11|ELSE|ELKE|EVOL", result))
    if last.axis in ("frequency", "time in the period"):
        rule |= {"step": last.step} if last.step else {}
        rule |= {"time": "all", "reduce": "max"}
    elif last.entity != "total":
        rule["reduce"] = "sum" if summed else _USUAL.get(result, "absmax")
    yield Offer(
        name,
        rule,
        result in _USUAL
        or result.startswith(("RF", "SF", "SM"))
        and result != "RF"
        or result in WHOLE_MODEL,
    )


def _reduction(result: str) -> Tree:
    if result in MODAL:
        return {"mode": 1, "reduce": "min"}
    return {} if result in WHOLE_MODEL else {"reduce": "max"}


def printed_offers(reader: Reader) -> Iterator[Offer]:
    """The numbers that a script prints after a label."""
    seen, log = set(), reader.text(LOG)
    for line in log.splitlines():
        if _SOLVER_TALK.search(line):
            continue
        found = [(m[1], rf"\s*{m[2]}\s*", m.start()) for m in _LABELLED.finditer(line)]
        if not found and (bare := _BARE.fullmatch(line)):
            found = [(bare[1], r"\s+", 0)]
        for label, joint, start in found:
            # So that `drift` does not also match `peak drift`.
            before = (
                r"^\s*"
                if not line[:start].strip()
                else r"[^\w\s]\s*\b"
                if re.search(r"[^\w\s]\s*$", line[:start])
                else r"\d\s+"
            )
            pattern = before + re.escape(label).replace("\\ ", " ") + joint + _VALUE
            if pattern not in seen:
                seen.add(pattern)
                several = len(re.findall(pattern, log, re.MULTILINE)) > 1
                yield Offer(label, {"regex": pattern} | ({"reduce": "last"} if several else {}))


def column_offers(reader: Reader, files: list[str]) -> Iterator[Offer]:
    """The columns of the files that a script writes, such as a recorder's."""
    for file in files:
        columns = []
        with suppress(ValueError):
            for number in range(1, MOST_COLUMNS + 1):
                columns.append(reader.read({"file": file, "column": number, "curve": True}))
        for number, values in enumerate(columns, 1):
            counts = (
                number == 1 and len(columns) > 1 and len(values) > 2 and np.all(np.diff(values) > 0)
            )
            name = Path(file).stem + f"_{number}" * (len(columns) > 1)
            rule = {"file": file, "column": number} | (
                {"reduce": "absmax"} if len(values) > 1 else {}
            )
            is_result = Path(file).suffix.lower() in _RESULT_ENDINGS
            yield Offer(name, rule, is_result and not counts and number <= USUAL_COLUMNS)
