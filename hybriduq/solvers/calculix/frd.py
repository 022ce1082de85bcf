"""The nodal results of an ASCII .frd file, whose fields of 12 characters run together."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np

from hybriduq.common import Array
from hybriduq.solvers.calculix.contact import slave_test
from hybriduq.solvers.calculix.dat import MODE_SHAPE
from hybriduq.solvers.calculix.steps import Span, read_spans, step_ends
from hybriduq.solvers.external.keywords import Card, step_names
from hybriduq.solvers.external.numbers import parse_cell, parse_number
from hybriduq.solvers.external.results import TENSOR, Block, Printed

_AXES = dict(zip(("XX", "YY", "ZZ", "XY", "ZX", "YZ"), TENSOR))
_COLUMNS = {
    "DISP": {f"D{axis}": f"U{axis}" for axis in "123"},
    "VELO": {f"V{axis}": f"V{axis}" for axis in "123"},
    "FORC": {f"F{axis}": f"RF{axis}" for axis in "123"},
    "FLUX": {f"F{axis}": f"HFL{axis}" for axis in "123"},
    "STRESS": {f"S{axes}": f"S{part}" for axes, part in _AXES.items()},
    "TOSTRAIN": {f"E{axes}": f"E{part}" for axes, part in _AXES.items()},
    "PE": {"PE": "PEEQ"},
    "ENER": {"ENER": "ENER"},
    "NDTEMP": {"T": "NT11"},
    "RFL": {"RFL": "RFL11"},
    "CONTACT": {"CPRESS": "CPRESS"},
}
_IMAGINARY = {"DISPI": "DISP", "FORCI": "FORC", "STRESSI": "STRESS", "TOSTRAII": "TOSTRAIN"}
# What SECTION FORCES puts in place of a beam's stresses (the manual's *EL FILE), by ABAQUS's names.
_SECTION_FORCES = {
    "S33": "SF1",
    "S22": "SF2",
    "S11": "SF3",
    "S23": "SM1",
    "S13": "SM2",
    "S12": "SM3",
}
_BEAM_TYPES = ("11", "12")
# The kinds of analysis in a field's header.
_STATIC, _IN_TIME, _FREQUENCY, _BUCKLING = "0", "1", "2", "4"


@dataclass
class _Field:
    name: str
    increment: int
    time: float
    step: int
    analysis: str
    width: int
    """Of a node's label."""
    components: list[str] = field(default_factory=list)
    rows: list[str] = field(default_factory=list)

    def labels(self) -> Array:
        return np.array([int(row[3 : 3 + self.width]) for row in self.rows])

    def column(self, component: str) -> Array:
        start = 3 + self.width + 12 * self.components.index(component)
        return np.array([parse_cell(row[start : start + 12]) for row in self.rows])

    def columns(self, name: str) -> dict[str, Array]:
        known = _COLUMNS[name]
        return {known[own]: self.column(own) for own in self.components if own in known}


def read_frd(text: str, cards: list[Card], status: str) -> Printed:
    lines = text.splitlines()
    spans = {span.step.number: span for span in read_spans(cards, status)}
    fields, beam_nodes = list(_fields(lines)), _beam_nodes(lines)
    is_slave = slave_test(cards, "node")
    blocks = []
    _number_buckling_steps(fields, list(spans.values()))
    for _, group in groupby(fields, lambda one: (one.increment, one.time)):
        increment = list(group)
        span = spans.get(increment[0].step)
        for block in _increment(increment, span):
            blocks += _section_forces_apart(block, beam_nodes, list(spans.values()))
    blocks += _open_contact(blocks, fields, list(spans.values()))
    return Printed(
        [replace(b, is_idle=is_slave) if "CPRESS" in b.columns else b for b in blocks],
        step_ends(list(spans.values()), status),
        step_names([span.step for span in spans.values()]),
        unread=[one.name for one in fields if one.name not in (*_COLUMNS, *_IMAGINARY, "PDISP")],
        remedy="ask for it by *NODE FILE or *EL FILE, or read `file: job.dat`",
    )


def _fields(lines: list[str]) -> Iterator[_Field]:
    step, header, current = 0, "", None
    for line in lines:
        code = line[:3]
        if code == " -1" and current:
            current.rows.append(line)
        elif line.startswith("    1PSTEP"):
            step = int(line.split()[-1])
        elif line.startswith("  100C"):
            header = line
            if line[73:75].strip() not in ("", "0", "1"):
                raise ValueError("the .frd file is binary; use *NODE FILE and *EL FILE")
        elif code == " -4":
            time, analysis = parse_number(header[12:24]), header[56:58].strip()
            width = 10 if header[73:75].strip() == "1" else 5
            current = _Field(line.split()[1], int(header[58:63]), time, step, analysis, width)
        elif code == " -5" and current:
            current.components.append(line.split()[1])
        elif code == " -3" and current:
            yield current
            current = None
    if current:
        raise ValueError(f"the file ends within its {current.name} block")


def _number_buckling_steps(fields: list[_Field], spans: list[Span]) -> None:
    """CalculiX gives each the number 1."""
    step = 0
    for one in fields:
        if one.analysis == _BUCKLING:
            later = (s.step.number for s in spans[step:] if s.kind == "buckle")
            one.step = next(later, step + 1)
        else:
            step = one.step


def _beam_nodes(lines: list[str]) -> list[int]:
    """Of the beams that are written as lines, and not as the solids that stand for them."""
    start = next((i for i, line in enumerate(lines) if line.startswith("    3C")), len(lines))
    nodes: list[int] = []
    is_beam = False
    for line in lines[start + 1 :]:
        if line.startswith(" -1"):
            is_beam = line[13:18].strip() in _BEAM_TYPES
        elif not line.startswith(" -2"):
            break
        elif is_beam:
            nodes += map(int, line[3:].split())
    return nodes


def _increment(fields: list[_Field], span: Span | None) -> Iterator[Block]:
    first, names = fields[0], [one.name for one in fields]
    timed = first.analysis in (_STATIC, _IN_TIME) or (span and span.kind == "timed")
    modes = (
        first.analysis in (_FREQUENCY, _BUCKLING) or not timed or (span and span.kind == "other")
    )
    harmonic = bool({*_IMAGINARY, "PDISP"} & set(names)) or bool(span and span.kind == "harmonic")
    imaginary = {_IMAGINARY[one.name]: one for one in fields if one.name in _IMAGINARY}
    for one in fields:
        name = "DISP" if one.name == "PDISP" and "DISP" not in names else one.name
        if name not in _COLUMNS:
            continue
        columns: dict[str, Array]
        block = Block(one.increment, one.time, "", "node", np.empty(0), {}, one.step)
        if modes:
            other = span.step.procedure.keyword if span and span.kind == "other" else ""
            refusal = f"it was written by a *{other} step that is not read" if other else MODE_SHAPE
            columns = dict.fromkeys(_COLUMNS[name].values(), np.empty(0))
            yield replace(block, columns=columns, axis="mode", refusal=refusal)
            continue
        block = replace(block, labels=one.labels(), columns=one.columns(name))
        if one.name == "PDISP":
            polar = {a: (one.column(f"MAG{a}"), np.radians(one.column(f"PHA{a}"))) for a in "123"}
            columns = {f"U{a}": size * np.exp(1j * phase) for a, (size, phase) in polar.items()}
            yield replace(block, columns=columns, axis="frequency")
        elif name in imaginary:
            parts = imaginary[name].columns(name)
            columns = {key: real + 1j * parts[key] for key, real in block.columns.items()}
            yield replace(block, columns=columns, axis="frequency")
        elif harmonic:
            refusal = f"a harmonic step wrote {name} without an imaginary part"
            yield replace(block, axis="frequency", refusal=refusal)
        else:
            periodic = span and span.kind == "periodic"
            yield replace(block, axis="time in the period") if periodic else block


def _section_forces_apart(block: Block, beam_nodes: list[int], spans: list[Span]) -> list[Block]:
    beams = np.isin(block.labels, beam_nodes)
    if "S11" not in block.columns or block.refusal or not beams.any():
        return [block]
    # Once asked for, they stay for all later steps.
    cards = [card for span in spans[: block.step] for card in span.step.cards]
    if spans and not any("SECTIONFORCES" in card.options for card in cards):
        return [block]

    def rows(chosen: Array) -> Block:
        columns = {name: column[chosen] for name, column in block.columns.items()}
        return replace(block, labels=block.labels[chosen], columns=columns)

    on_beams, others = rows(beams), [rows(~beams)] * (not beams.all())
    if not spans:
        refusal = (
            "only the deck tells a beam's stresses from its section forces, and it is not here"
        )
        return [*others, replace(on_beams, refusal=refusal)]
    refusal = (
        "the deck asks for SECTION FORCES, which take the place of the beams' stresses; "
        "read SF1-SF3 and SM1-SM3, or the stresses of `job.dat`"
    )
    forces = {_SECTION_FORCES[name]: column for name, column in on_beams.columns.items()}
    return [*others, replace(on_beams, refusal=refusal), replace(on_beams, columns=forces)]


def _open_contact(blocks: list[Block], fields: list[_Field], spans: list[Span]) -> list[Block]:
    """Where nothing touches, the block that the deck asks for is left out."""
    written = {block.increment for block in blocks if "CPRESS" in block.columns}
    added = []
    for span in spans:
        cards = span.requests.get("CONTACTFILE", [])
        if span.kind != "timed" or not any(
            {"CSTR", "CDIS"} & {*row} for card in cards for row in card.rows
        ):
            continue
        number = span.step.number
        times: dict[float, float] = {
            one.increment: one.time for one in fields if one.step == number
        }
        if not any(map(span.ends_at, times.values())) and "TIMEPOINTS" not in cards[0].options:
            before = [one.increment for one in fields if one.step <= number]
            times[max(before, default=0) + number / (len(spans) + 1)] = span.end
        added += [
            Block(increment, time, "", "node", np.empty(0), {"CPRESS": np.empty(0)}, number)
            for increment, time in times.items()
            if increment not in written
        ]
    return added
