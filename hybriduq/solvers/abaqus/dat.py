"""What *NODE PRINT, *EL PRINT, *ENERGY PRINT and the procedures put in an ABAQUS .dat file."""

import math
import re
from dataclasses import replace

import numpy as np

from hybriduq.solvers.abaqus.assembly import Assembly
from hybriduq.solvers.abaqus.blocks import whole_blocks
from hybriduq.solvers.abaqus.dat_tables import Table
from hybriduq.solvers.abaqus.elements import directions
from hybriduq.solvers.external.keywords import Card, read_steps, step_names
from hybriduq.solvers.external.numbers import is_number, parse_number
from hybriduq.solvers.external.results import MODAL, Block, Printed

_STEP = re.compile(r" *S T E P +(\d+)(.*)")
_INCREMENT = re.compile(r"INCREMENT +\d+ +SUMMARY")
_FREQUENCY = re.compile(r"INCREMENT NUMBER.*AT FREQUENCY \(CYCLES/TIME\) *= *([^\s,]+)")
_TIME = re.compile(r"TOTAL (TIME COMPLETED|ARC LENGTH) +([^\s,]+)")
_SPACED = re.compile(r" *(?:[A-Z] +){4}")
_TOTALS = {
    "CURRENT LOAD PROPORTIONALITY FACTOR": "LPF",
    "RECOVERABLE STRAIN ENERGY": "ALLSE",
    "KINETIC ENERGY": "ALLKE",
    "EXTERNAL WORK": "ALLWK",
    "PLASTIC DISSIPATION": "ALLPD",
    "CREEP DISSIPATION": "ALLCD",
    "VISCOUS DISSIPATION (IN DAMPERS ETC)": "ALLVD",
    "TOTAL STRAIN ENERGY (STRESS POWER)": "ALLIE",
}
# By a word of the step's title.
_NOT_READ = {
    "EIGENVALUE": "it is a mode shape, whose scale means nothing",
    "BUCKLING": "it is a mode shape, whose scale means nothing",
    "RANDOM": "it was printed by a random response step, which is not read",
    "SPECTRUM": "it was printed by a response spectrum step, which is not read",
}
_NOWHERE = Block(0, 0.0, "", "total", np.zeros(1), {})


def is_abaqus(text: str) -> bool:
    return bool(re.search(r"(?im)^ *abaqus\b", text[:2000])) or "THE FOLLOWING TABLE IS" in text


def read_dat(text: str, cards: list[Card]) -> Printed:
    assembly, walk = Assembly(cards, text), _Walk(text.splitlines())
    tables = [table for _, own in walk.increments for table in own]
    types = (
        set(assembly.mesh.types.values())
        if assembly.mesh
        else set(re.findall(r"(?:OF|WITH|ELEMENT) +TYPE +(\w+)", text))
    )
    spatial = any(name in ("U3", "RF3", "UR1", "UR2") for table in tables for name in table.names)
    shared = "123" if spatial else directions(types)
    blocks = walk.blocks + [
        block
        for where, own in walk.increments
        for block in whole_blocks(own, replace(where, directions=shared), assembly)
    ]
    return Printed(
        blocks,
        walk.ends,
        step_names(read_steps(cards)),
        assembly.set_names,
        walk.unread,
        "read `file: job.odb`, or ask for it by *NODE PRINT or *EL PRINT in Abaqus/Standard",
    )


class _Walk:
    def __init__(self, lines: list[str]) -> None:
        self.increments: list[tuple[Block, list[Table]]] = []
        self.blocks: list[Block] = []
        """Those that are whole as they are printed."""
        self.ends: dict[int, float] = {}
        self.unread: list[str] = []
        self._step, self._refusal, self._count = 0, "", 0
        self._begun = False
        """The echo of the input has headings too, but before any increment."""
        self._heading = ""
        self._table: Table | None = None
        for index, line in enumerate(lines):
            if line.strip():
                self._read(line, lines, index)

    def _read(self, line: str, lines: list[str], index: int) -> None:
        if self._table and line.lstrip()[0].isdigit():
            self._table.add(line)
        elif step := _STEP.match(line):
            self._begin_step(int(step[1]), step[2].replace(" ", ""))
        elif _INCREMENT.search(line):
            self._begin_increment()
        elif frequency := _FREQUENCY.search(line):
            self._begin_increment(axis="frequency", time=parse_number(frequency[1]))
            self.ends.pop(self._step, None)
        elif (time := _TIME.search(line)) and self._begun:
            self._set_time(parse_number(time[2]), "time" if "TIME" in time[1] else "arc length")
        elif line.split()[:2] == ["MODE", "NO"] and re.search("EIGENVALUE|REAL PART", line):
            self._eigenvalues(lines, index)
        elif _SPACED.match(line) or "THE ANALYSIS" in line or "ENERGY TOTALS" in line:
            self._heading, self._table = "", None
            if re.match("CONTACT|SECTION|MODAL", squeezed := line.replace(" ", "")) and self._begun:
                self.unread.append(squeezed.replace("OUTPUT", " OUTPUT"))
        elif self._begun:
            self._read_table(line)

    def _read_table(self, line: str) -> None:
        *words, last = line.split()
        if "THE FOLLOWING TABLE IS PRINTED" in line:
            self._heading, self._table = line.strip(), None
        elif "FOOT-" in line and self._heading:
            self._table = Table.begin(self._heading, line)
            self.increments[-1][1].append(self._table)
        elif (name := _TOTALS.get(" ".join(words).lstrip("*"))) and is_number(last):
            self.blocks.append(
                replace(self.increments[-1][0], columns={name: np.array([parse_number(last)])})
            )
        elif self._table:
            self._table.add(line)
        elif self._heading:
            self._heading += f" {line.strip()}"

    def _begin_step(self, number: int, title: str) -> None:
        self._step, self._begun, self._heading, self._table = number, False, "", None
        self._refusal = next((why for word, why in _NOT_READ.items() if word in title), "")
        if re.search("STATIC|DYNAMIC|HEATTRANSFER|VISCO|COUPLED", title) and not self._refusal:
            self.ends.setdefault(number, math.nan)

    def _begin_increment(self, **where: object) -> None:
        self._count += 1
        self._begun, self._heading, self._table = True, "", None
        block = replace(_NOWHERE, increment=self._count, step=self._step, **where)  # type: ignore[arg-type]
        if self._refusal:
            block = replace(block, axis="mode", refusal=self._refusal)
        self.increments.append((block, []))

    def _set_time(self, time: float, axis: str) -> None:
        where, tables = self.increments[-1]
        if where.axis != "time":
            return
        self.increments[-1] = replace(where, time=time, axis=axis), tables  # type: ignore[arg-type]
        self.ends[self._step] = time if axis == "time" else math.nan
        # The load factor is printed above the arc length.
        if self.blocks and self.blocks[-1].increment == where.increment:
            self.blocks[-1] = replace(self.increments[-1][0], columns=self.blocks[-1].columns)

    def _eigenvalues(self, lines: list[str], index: int) -> None:
        self._begin_increment(axis="mode", refusal=_NOT_READ["EIGENVALUE"])
        self.ends.pop(self._step, None)
        where = replace(self.increments[-1][0], entity="mode", refusal="")
        self.blocks.append(_eigenvalue_block(lines, index, where))


def _eigenvalue_block(lines: list[str], index: int, where: Block) -> Block:
    header, rows = " ".join(lines[index].split()), []
    for number in range(index + 1, len(lines)):
        words = lines[number].replace("*", " ", 1).split()  # A star marks a rigid body mode.
        if len(words) > 1 and words[0].isdigit() and is_number(words[1]):
            rows.append([parse_number(word) for word in words[:4] if is_number(word)])
        elif words and (rows or number > index + 10):
            break
    table = np.array([row + [math.nan] * (4 - len(row)) for row in rows]).reshape(-1, 4)
    modes, eigenvalues, circular, frequencies = table.T
    if header == "MODE NO EIGENVALUE":
        return replace(where, labels=modes, columns={"BUCKLING": eigenvalues})
    # The columns must bear out the heading.
    if np.allclose(circular, 2 * np.pi * frequencies, rtol=1e-3, atol=0):
        if header.startswith("MODE NO EIGENVALUE FREQUENCY"):
            return replace(
                where, labels=modes, columns={"EIGENVALUE": eigenvalues, "FREQUENCY": frequencies}
            )
        if header.startswith("MODE NO REAL PART"):
            return replace(where, labels=modes, columns={"FREQUENCY": frequencies})
    refusal = f"the table headed `{header}` is not known; use `file: job.odb`"
    return replace(
        where, axis="time", labels=modes, columns=dict(zip(MODAL, table.T)), refusal=refusal
    )
