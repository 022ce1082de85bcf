"""The tables of a CalculiX .dat file, each placed in its step and increment."""

import math
import re
from dataclasses import replace
from itertools import takewhile
from typing import cast

import numpy as np

from hybriduq.solvers.calculix.contact import slave_test
from hybriduq.solvers.calculix.dat_sections import Section, read_sections
from hybriduq.solvers.calculix.dat_tables import eigenvalue_table, result_table
from hybriduq.solvers.calculix.steps import Kind, Span, Timeline, read_spans, step_ends
from hybriduq.solvers.external.keywords import Card, step_names
from hybriduq.solvers.external.numbers import parse_number
from hybriduq.solvers.external.results import Block, Printed

MODE_SHAPE = (
    "it was printed by a step that finds modes, where its scale means nothing; "
    "print it in a step that loads the model"
)
_EIGENVALUES = ("EIGENVALUEOUTPUT", "BUCKLINGFACTOROUTPUT")
_HARMONIC = re.compile(r"PARTICIPATIONFACTORSFORFREQUENCY(.+?)\(")
_STEP = re.compile(r"STEP(\d+)")
_MODE = "EIGENVALUENUMBER"


def read_dat(text: str, cards: list[Card], status: str) -> Printed:
    spans, sections = read_spans(cards, status), read_sections(text)
    walk = _Walk(sections, spans)
    tests = {entity: slave_test(cards, entity) for entity in ("node", "element")}
    blocks = [
        replace(block, is_idle=tests[block.entity]) if "CPRESS" in block.columns else block
        for block in walk.blocks
    ]
    return Printed(
        blocks,
        step_ends(spans, status) or walk.ends,
        step_names([span.step for span in spans]),
        set_names=lambda name, _: [[re.escape(name)]],
        unread=walk.unread,
        remedy="ask for it by *NODE PRINT or *EL PRINT, or read `file: job.frd`",
    )


class _Walk:
    def __init__(self, sections: list[Section], spans: list[Span]) -> None:
        self.blocks: list[Block] = []
        self.unread: list[str] = []
        self.ends: dict[int, float] = {}
        self._sections, self._spans, self._timeline = sections, spans, Timeline(spans)
        self._numbered = any(_STEP.fullmatch(section.title) for section in sections)
        self._step, self._increment = 0, 0
        self._frequency = math.nan
        self._last_modes: Block | None = None
        self._shapes = _shapes(sections, spans, self._numbered)
        index = 0
        while index < len(sections):
            index += self._take(index)

    def _take(self, index: int) -> int:
        """Read what starts at a section, and return how many sections that was."""
        section = self._sections[index]
        if step := _STEP.fullmatch(section.title):
            self._step, self._frequency, self._last_modes = int(step[1]), math.nan, None
        elif frequency := _HARMONIC.match(section.title):
            self._frequency = parse_number(frequency[1])
        elif section.title in _EIGENVALUES:
            self._eigenvalues(section)
        elif index in self._shapes:
            number = self._last_modes.step if self._last_modes else 0
            if self._shapes[index] > index:  # A buckling step's own static solution.
                number = self._number(self._timeline.upcoming("buckle"))
            if block := result_table(replace(section, rows=[])):
                self.blocks.append(replace(block, step=number, axis="mode", refusal=MODE_SHAPE))
        elif section.time is not None:
            return self._results(index)
        return 1

    def _number(self, span: Span | None) -> int:
        return self._step if self._numbered else span.step.number if span else 0

    def _eigenvalues(self, section: Section) -> None:
        kind, block = eigenvalue_table(section)
        last = self._last_modes
        next_diameter = bool(
            last
            and last.points is not None
            and block.points is not None
            and set(last.columns) == set(block.columns)
            and block.points.min(initial=np.inf) > last.points.max(initial=-1)
        )
        number = self._number(self._timeline.eigenvalues(cast(Kind, kind), next_diameter))
        self._increment += not (last and next_diameter and last.step == number)
        self._last_modes = replace(block, increment=self._increment, step=number)
        self.blocks.append(self._last_modes)

    def _results(self, index: int) -> int:
        """One increment, or one frequency with its real and its imaginary part."""
        time = self._sections[index].time or 0.0
        stop = index
        while (
            stop < len(self._sections)
            and self._sections[stop].time == time
            and stop not in self._shapes
        ):
            stop += 1
        run = self._sections[index:stop]
        harmonic = math.isclose(time, self._frequency, rel_tol=1e-6)
        self._frequency, self._last_modes = math.nan, None
        span = self._span(time, harmonic)
        harmonic = harmonic or bool(span and span.kind == "harmonic")
        period = _period(run)
        if harmonic:
            # All the real parts come first. What follows them at that time is another step's.
            keys = [section.key for section in run]
            halves = range(len(run) // 2, 0, -1)
            period = next((n for n in halves if keys[:n] == keys[n : 2 * n]), 0)
            blocks = self._complex(run[:period] or run, run[period : 2 * period])
        else:
            blocks = self._tables(run[:period])
        self._increment += 1
        number, refusal = self._number(span), self._refusal(span)
        periodic = bool(span and span.kind == "periodic")
        if not (harmonic or periodic or refusal) and number:
            self.ends[number] = time
        for block in blocks:
            axis = "frequency" if harmonic else "time in the period" if periodic else "time"
            block = replace(block, increment=self._increment, step=number, axis=axis)  # type: ignore[arg-type]
            self.blocks.append(replace(block, axis="mode", refusal=refusal) if refusal else block)
        return period * (1 + harmonic) or len(run)

    def _span(self, time: float, harmonic: bool) -> Span | None:
        if self._numbered:
            return next((span for span in self._spans if span.step.number == self._step), None)
        return self._timeline.at(time, harmonic) or self._timeline.at(time, True)

    def _refusal(self, span: Span | None) -> str:
        others = [one for one in ([span] if span else self._spans) if one.kind == "other"]
        if not others:
            return ""
        name = others[0].step.procedure.keyword
        return f"it was printed by a {f'*{name}' if name else 'kind of'} step that is not read"

    def _tables(self, sections: list[Section]) -> list[Block]:
        tables = [(section, result_table(section)) for section in sections]
        self.unread += [section.title for section, table in tables if not table and section.rows]
        return [table for _, table in tables if table]

    def _complex(self, real: list[Section], imaginary: list[Section]) -> list[Block]:
        firsts, seconds = self._tables(real), self._tables(imaginary)
        if [len(block.labels) for block in firsts] != [len(block.labels) for block in seconds]:
            refusal = "a harmonic step printed a real part without its imaginary part"
            return [replace(block, refusal=refusal) for block in firsts]
        return [
            replace(one, columns={n: c + 1j * other.columns[n] for n, c in one.columns.items()})
            for one, other in zip(firsts, seconds)
        ]


def _period(run: list[Section]) -> int:
    """How many of some tables at one time belong to the first increment.

    A table that comes again begins the next, unless it is the same request made twice.
    """
    seen: dict[tuple[str, str], Section] = {}
    for count, section in enumerate(run):
        first = seen.setdefault(section.key, section)
        if first is not section and section.key == run[0].key:
            keys = [one.key for one in run]
            if first.rows != section.rows or keys[:count] == keys[count : 2 * count]:
                return count if _repeats(keys, count) or first.rows != section.rows else len(run)
    return len(run)


def _repeats(keys: list[tuple[str, str]], count: int) -> bool:
    return len(keys) % count == 0 and keys == keys[:count] * (len(keys) // count)


def _shapes(sections: list[Section], spans: list[Span], numbered: bool) -> dict[int, int]:
    """The tables that steps print which find modes, each with the place of its eigenvalues."""
    found: dict[int, int] = {}
    starts = [i for i, section in enumerate(sections) if _STEP.fullmatch(section.title)]
    timeline = Timeline(spans)
    for index, section in enumerate(sections):
        if section.title not in _EIGENVALUES:
            continue
        if numbered:
            start = max((i for i in starts if i < index), default=0)
            own = range(start, min((i for i in starts if i > index), default=len(sections)))
            found |= {i: index for i in own if sections[i].time is not None}
            continue
        kind, block = eigenvalue_table(section)
        span = timeline.eigenvalues(cast(Kind, kind), block.points is not None)
        after, each = _shapes_after(sections, index, len(block.labels), span)
        found |= dict.fromkeys(after, index)
        if kind == "buckle" and each:
            # The same tables were printed just before, for the load that the factors multiply.
            before = [i for i in range(index) if sections[i].time is not None][-each:]
            if [sections[i].key for i in before] == [sections[i].key for i in after[:each]]:
                found |= dict.fromkeys(before, index)
    return found


def _shapes_after(
    sections: list[Section], index: int, modes: int, span: Span | None
) -> tuple[list[int], int]:
    """The mode shapes under a table of eigenvalues, and how many tables each mode has."""
    if span and not span.prints:
        return [], 0

    def belongs(i: int) -> bool:
        return sections[i].title not in _EIGENVALUES and not _HARMONIC.match(sections[i].title)

    following = list(takewhile(belongs, range(index + 1, len(sections))))
    marks = [i for i in following if sections[i].title.startswith(_MODE)]
    tables = [i for i in following if sections[i].time is not None]
    if len(marks) > 1:
        earlier = [i for i in tables if i < marks[-1]]
        each = sum(i > marks[-2] for i in earlier)
        return tables[: len(earlier) + each], each
    run = list(takewhile(lambda i: sections[i].time == sections[tables[0]].time, tables))
    keys = [sections[i].key for i in run]
    if not keys:
        return [], 0
    repeats = keys.count(keys[0])
    if not marks and not span and repeats < max(modes, 2):
        return [], 0  # Old versions do not announce the modes, but repeat the tables for each.
    each = [*keys, keys[0]].index(keys[0], 1)
    parts = 2 if any(sections[i].title == "IMAGINARYPART" for i in following) else 1
    return (run[: each * parts] if marks else run), each
