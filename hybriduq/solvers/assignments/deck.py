"""A deck's parameters, and names for its material constants, sections and loads."""

import re
from collections.abc import Iterator

from hybriduq.solvers.assignments.slots import Slot
from hybriduq.solvers.external import decks
from hybriduq.solvers.external.keywords import Card
from hybriduq.solvers.external.numbers import is_number

# By keyword, what the numbers of a data line are called. A blank one is not offered.
_OF_MATERIAL = {
    "ELASTIC": ("E", "nu"),
    "PLASTIC": ("yield",),
    "DENSITY": ("density",),
    "EXPANSION": ("expansion",),
    "CONDUCTIVITY": ("conductivity",),
    "SPECIFICHEAT": ("specific_heat",),
    "FRICTION": ("friction",),
}
_OF_SET = {
    "SHELLSECTION": ("thickness",),
    "MEMBRANESECTION": ("thickness",),
    "SOLIDSECTION": ("section",),
    "BEAMSECTION": tuple(f"size{n}" for n in range(1, 8)),
    "MASS": ("mass",),
}
# How many cells say where a load acts, and the place of its magnitude.
_LOADS = {
    **dict.fromkeys(("CLOAD", "DLOAD", "DSLOAD", "CFLUX", "DFLUX"), (2, 2)),
    **dict.fromkeys(("BOUNDARY", "FILM"), (2, 3)),
    "TEMPERATURE": (1, 1),
}
_CARD = re.compile(r"^\ufeff?(\*(?!\*).*)\n((?:(?!\*[^*]).*\n?)*+)", re.M)


def find_slots(text: str) -> Iterator[Slot]:
    for block in decks.PARAMETER_BLOCK.finditer(text):
        for line in decks.ASSIGNMENT.finditer(text, *block.span()):
            yield Slot(line[2], *line.span(3))
    material, step = "", 0
    for found in _CARD.finditer(text):
        card = Card.parse(found[1])
        if card.keyword in ("MATERIAL", "SURFACEINTERACTION"):
            material = card.options.get("NAME", "")
        step += card.keyword == "STEP"
        if card.keyword not in (*_OF_MATERIAL, *_OF_SET, *_LOADS):
            continue
        lines = re.compile(r"^(?!\*\*).*\S", re.M).finditer(text, *found.span(2))
        rows = [_cells(text, *line.span()) for line in lines]
        for name, (start, stop) in _named(card, rows, text, material, step):
            if is_number(text[start:stop]):
                yield Slot(re.sub(r"\W", "_", name, flags=re.A), start, stop, needs_use=False)


def _cells(text: str, start: int, stop: int) -> list[tuple[int, int]]:
    cells = re.compile(r"[ \t]*([^,]*?)[ \t]*(?:,|$)").finditer(text, start, stop)
    return [cell.span(1) for cell in cells]


def _named(
    card: Card, rows: list[list[tuple[int, int]]], text: str, material: str, step: int
) -> Iterator[tuple[str, tuple[int, int]]]:
    if card.keyword in _LOADS:
        count, place = _LOADS[card.keyword]
        for row in (row for row in rows if len(row) > place):
            where = "_".join(text[start:stop].upper() for start, stop in row[:count])
            yield f"step{step}_" * bool(step) + f"{card.keyword.lower()}_{where}", row[place]
    elif card.keyword in _OF_SET and "COMPOSITE" not in card.options:
        owner = card.options.get("ELSET", "")
        for name, cell in zip(_OF_SET[card.keyword], rows[0] if rows else []):
            yield f"{owner}_{name}", cell
    elif card.keyword in _OF_MATERIAL and card.options.get("TYPE", "ISO").startswith("ISO"):
        for number, row in enumerate(rows, 1):
            for name, cell in zip(_OF_MATERIAL[card.keyword], row):
                yield f"{material}_{name}" + f"_{number}" * (len(rows) > 1), cell
