"""What kind of step printed a table. Up to 2.20, CalculiX's .dat file does not say."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from itertools import groupby
from operator import itemgetter
from typing import Literal, TypeAlias

from hybriduq.solvers.external.keywords import Card, Step, read_steps
from hybriduq.solvers.external.numbers import is_number, parse_number

Kind: TypeAlias = Literal["timed", "harmonic", "periodic", "frequency", "buckle", "other"]

_KINDS: dict[str, Kind] = {
    **dict.fromkeys(("STATIC", "DYNAMIC", "VISCO", "MODALDYNAMIC", "HEATTRANSFER"), "timed"),
    **dict.fromkeys(("ELECTROMAGNETICS", "CFD", "COUPLEDTEMPERATURE-DISPLACEMENT"), "timed"),
    "UNCOUPLEDTEMPERATURE-DISPLACEMENT": "timed",
    "STEADYSTATEDYNAMICS": "harmonic",
    "FREQUENCY": "frequency",
    "COMPLEXFREQUENCY": "frequency",
    "BUCKLE": "buckle",
}
# These print once for each increment.
_COUNTED = (
    *("STATIC", "DYNAMIC", "VISCO", "MODALDYNAMIC", "HEATTRANSFER"),
    "COUPLEDTEMPERATURE-DISPLACEMENT",
)
# The .sta file gives times to 6 digits.
_ROUNDING = 1e-5


@dataclass(frozen=True)
class Span:
    """A step, with the total times or the frequencies that it covers."""

    step: Step
    kind: Kind
    start: float
    end: float
    requests: dict[str, list[Card]]
    """The output cards in force, by keyword. A step without its own takes those before."""
    increments: int = 0
    """How many it has printed; 0 if that is not known."""
    first_length: float = math.nan
    last_length: float = math.nan
    """Of its first and last increment."""

    @property
    def prints(self) -> bool:
        cards = [c for key, cards in self.requests.items() if key.endswith("PRINT") for c in cards]
        return any(card.lines and card.options.get("FREQUENCY") != "0" for card in cards)

    def covers(self, time: float) -> bool:
        return self.start * (1 - _ROUNDING) <= time and not time > self.end * (1 + _ROUNDING)

    def ends_at(self, time: float) -> bool:
        return math.isclose(time, self.end, rel_tol=_ROUNDING)

    @property
    def diameters(self) -> int:
        """How many tables of eigenvalues it prints; 0 for as many as there are."""
        for card in self.step.cards:
            if card.keyword == "SELECTCYCLICSYMMETRYMODES":
                least, most = (card.options.get(key, "") for key in ("NMIN", "NMAX"))
                return int(most) - int(least or 0) + 1 if most.isdigit() else 0
        return 0


def _converged(status: str) -> list[list[str]]:
    """The rows of a .sta file, but for the attempts that were cut back."""
    rows = [words for line in status.splitlines() if len(words := line.split()) == 7]
    return [words for words in rows if "".join(words[:4]).isdigit()]


def solved_times(status: str) -> dict[int, tuple[float, float]]:
    """The total time at which each step in a .sta file began and ended."""
    done = {int(words[0]): map(parse_number, words[4:6]) for words in _converged(status)}
    return {step: (total - own - _ROUNDING * total, total) for step, (total, own) in done.items()}


def _kind(procedure: Card) -> Kind:
    if procedure.keyword == "HEATTRANSFER" and "FREQUENCY" in procedure.options:
        return "frequency"  # Acoustic modes.
    if procedure.options.get("HARMONIC") == "NO":
        return "periodic"
    return _KINDS.get(procedure.keyword, "other")


def read_spans(cards: list[Card], status: str) -> list[Span]:
    """Nothing for a restart, whose steps and times go on from another deck's."""
    if any(card.keyword == "RESTART" and "READ" in card.options for card in cards):
        return []
    solved, now, spans = solved_times(status), 0.0, []
    requests: dict[str, list[Card]] = {}
    converged = {
        int(number): list(own) for number, own in groupby(_converged(status), itemgetter(0))
    }
    prints_each = True
    for step in read_steps(cards):
        procedure = step.procedure
        kind = _kind(procedure)
        cells = [*(procedure.rows or [[]])[0], "", ""][:2]
        first, second = (parse_number(cell) if is_number(cell) else 0.0 for cell in cells)
        start, end = (first, second) if kind == "harmonic" else (now, now)
        rows = converged.get(step.number, [])
        count, lengths = int(rows[-1][1]) if rows else 0, [parse_number(row[6]) for row in rows]
        if kind == "timed":
            open_ended = procedure.keyword == "CFD" or (
                procedure.keyword == "MODALDYNAMIC" and "STEADYSTATE" in procedure.options
            )
            start, end = solved.get(
                step.number, (now, math.nan if open_ended else now + (second or 1))
            )
            now = now if math.isnan(end) else end
            if _has_fixed_increments(procedure) and first > 0 and not open_ended:
                # The last one is not shortened, and so may reach into the next step's time.
                count, lengths = math.ceil((1 - 1e-6) * (second or 1) / first), [first]
                end = start + count * first
        asked = {c.keyword for c in step.cards if c.keyword.endswith(("PRINT", "FILE", "OUTPUT"))}
        requests = requests | {k: [c for c in step.cards if c.keyword == k] for k in asked}
        prints_each = prints_each and not any(map(_skips_increments, step.cards))
        span = Span(step, kind, start, end, requests)
        if lengths and procedure.keyword in _COUNTED and not _prints_twice(requests):
            count *= prints_each and "EXPLICIT" not in procedure.options
            span = replace(span, increments=count, first_length=lengths[0], last_length=lengths[-1])
        spans.append(span)
    return spans


def _has_fixed_increments(procedure: Card) -> bool:
    return procedure.keyword == "MODALDYNAMIC" and procedure.options.get("DIRECT") != "NO"


def _prints_twice(requests: dict[str, list[Card]]) -> bool:
    """If every table is asked for twice, one increment looks like two."""
    tables = Counter(
        (keyword, card.options.get("NSET") or card.options.get("ELSET"), name)
        for keyword, cards in requests.items()
        for card in cards
        for row in card.rows
        for name in row
        if keyword.endswith("PRINT")
    )
    return min(tables.values(), default=0) > 1


def _skips_increments(card: Card) -> bool:
    """One such card holds for the others, and for later steps."""
    skips = card.options.get("FREQUENCY", "1") != "1" or "TIMEPOINTS" in card.options
    return skips and card.keyword.endswith(("PRINT", "FILE", "OUTPUT"))


def step_ends(spans: list[Span], status: str) -> dict[int, float]:
    ends = {step: end for step, (_, end) in solved_times(status).items()}
    if not spans:
        return ends
    timed = [span.step.number for span in spans if span.kind == "timed"]
    return {number: ends.get(number, math.nan) for number in timed}


class Timeline:
    """Follows a file through the deck's steps. A table that fits none gets None."""

    def __init__(self, spans: list[Span]) -> None:
        self._spans, self._index = spans, -1
        self._finished, self._tables = True, 0

    def _move(self, span: Span | None) -> Span | None:
        if span and self._spans.index(span) != self._index:
            self._index, self._tables = self._spans.index(span), 0
        return span

    @property
    def _now(self) -> Span | None:
        return self._spans[self._index] if self._index >= 0 else None

    def upcoming(self, kind: Kind) -> Span | None:
        return next((span for span in self._spans[self._index + 1 :] if span.kind == kind), None)

    def eigenvalues(self, kind: Kind, next_diameter: bool) -> Span | None:
        now = self._now
        stays = now and now.kind == kind and next_diameter and self._tables != now.diameters
        span = self._move(now if stays else self.upcoming(kind))
        self._tables += 1
        self._finished = True
        return span

    def at(self, time: float, harmonic: bool) -> Span | None:
        """The step of the next increment or frequency."""

        def fits(span: Span) -> bool:
            if harmonic:
                return span.kind == "harmonic" and span.covers(time)
            return span.prints and (
                span.kind == "periodic" or span.kind == "timed" and span.covers(time)
            )

        now = self._now if self._now and fits(self._now) else None
        later = next(filter(fits, self._spans[self._index + 1 :]), None)
        # Times do not tell a step's end from increments that are very much shorter than it.
        if now and now.increments and (self._tables < now.increments or later):
            span = self._move(now if self._tables < now.increments else later)
        else:
            span = self._move(self._by_time(time, now, later))
        self._tables += 1
        self._finished = bool(span and span.kind != "periodic" and span.ends_at(time))
        return span

    def _by_time(self, time: float, now: Span | None, later: Span | None) -> Span | None:
        if now and later and now.ends_at(time):
            blur = 2 * _ROUNDING * now.end
            if now.last_length > blur:
                return later if self._finished else now
            if now.last_length <= blur and later.first_length <= blur:
                return None
        # Increments too short for the printed digits repeat a step's last time.
        leaves = later and (
            later.kind != "timed" or later.ends_at(time) or not now or not now.ends_at(time)
        )
        return later if not now or (self._finished and leaves) else now
