"""An ABAQUS or CalculiX deck as keywords with their data lines, and as steps."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TypeAlias

from hybriduq.solvers.external import decks

Source: TypeAlias = Callable[[str], str | None]
"""A file's text by its name in the run's folder; None if there is no such file."""

PROCEDURES = (
    *("STATIC", "DYNAMIC", "VISCO", "MODALDYNAMIC", "HEATTRANSFER", "ELECTROMAGNETICS", "CFD"),
    *("COUPLEDTEMPERATURE-DISPLACEMENT", "UNCOUPLEDTEMPERATURE-DISPLACEMENT"),
    *("DYNAMICTEMPERATURE-DISPLACEMENT", "STEADYSTATEDYNAMICS", "FREQUENCY", "COMPLEXFREQUENCY"),
    *("BUCKLE", "GREEN", "SENSITIVITY", "SUBSTRUCTUREGENERATE", "NOANALYSIS", "ROBUSTDESIGN"),
    *("CRACKPROPAGATION", "FEASIBLEDIRECTION"),
)


@dataclass(frozen=True)
class Card:
    """Keywords and options are in capitals and without blanks, which both solvers ignore."""

    keyword: str
    options: dict[str, str]
    lines: list[str] = field(default_factory=list)

    @classmethod
    def parse(cls, line: str) -> "Card":
        keyword, *options = line.strip()[1:].split(",")
        pairs = [option.partition("=") for option in options]
        values = {_squeezed(key): value.strip().strip('"').upper() for key, _, value in pairs}
        return cls(_squeezed(keyword), values)

    @property
    def rows(self) -> list[list[str]]:
        return [
            [cell.strip().strip('"') for cell in line.upper().rstrip(", \t").split(",")]
            for line in self.lines
        ]


def _squeezed(text: str) -> str:
    return "".join(text.split()).upper()


def read_cards(name: str, source: Source) -> list[Card]:
    """The cards of a deck and its includes; none if a part of it cannot be found."""
    cards: list[Card] = []
    try:
        for line in _lines(name, source, ()):
            if line.startswith("*"):
                cards.append(Card.parse(line))
            elif cards:
                cards[-1].lines.append(line)
    except FileNotFoundError:
        return []
    return cards


def _lines(name: str, source: Source, parents: tuple[str, ...]) -> Iterator[str]:
    if name in parents or (text := source(name)) is None:
        raise FileNotFoundError(name)
    # A keyword's line that ends in a comma goes on, if the next line holds options.
    text = re.sub(
        r"(?m)^(\*(?!\*).*,)[ \t\r]*\n(?=[ \t]*[A-Za-z ]+=)", r"\1", text.lstrip("\ufeff")
    )
    for line in map(str.strip, text.splitlines()):
        if not line or line.startswith("**"):
            continue
        included = decks.included_files(line) if line.startswith("*") else []
        keyword = Card.parse(line).keyword if included else ""
        if keyword != "INCLUDE":
            yield line
        if keyword in ("INCLUDE", "NODE", "ELEMENT"):
            yield from _lines(decks.staged_name(included[0]), source, (*parents, name))


@dataclass(frozen=True)
class Step:
    number: int
    name: str
    procedure: Card
    cards: list[Card]


def read_steps(cards: list[Card]) -> list[Step]:
    starts = [index for index, card in enumerate(cards) if card.keyword == "STEP"]
    steps = []
    for number, (start, stop) in enumerate(zip(starts, [*starts[1:], len(cards)]), 1):
        own = cards[start + 1 : stop]
        procedure = next((card for card in own if card.keyword in PROCEDURES), Card("", {}))
        steps.append(Step(number, cards[start].options.get("NAME", ""), procedure, own))
    return steps


def step_names(steps: list[Step]) -> dict[str, int]:
    return {step.name: step.number for step in steps if step.name}
