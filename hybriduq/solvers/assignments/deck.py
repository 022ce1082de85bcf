"""A deck's parameters, and names for its material constants, sections and loads."""

import re
from collections.abc import Iterator, Mapping

from hybriduq.solvers.assignments.slots import Slot
from hybriduq.solvers.external import decks
from hybriduq.solvers.external.keywords import Card
from hybriduq.solvers.external.numbers import is_number

_Placed = tuple[str, Card, re.Match[str]]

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
_CARD = re.compile(r"^[\ufeff \t]*(\*(?!\*).*)\n?((?:(?![ \t]*\*[^*]).*\n?)*+)", re.M)
_DATA = re.compile(r"^(?![ \t]*\*\*).*\S", re.M)


def find_slots(texts: Mapping[str, str]) -> Iterator[tuple[str, Slot]]:
    """Each with the name of its file. Steps and materials go on from one file to the next."""
    for file, text in texts.items():
        for block in decks.PARAMETER_BLOCK.finditer(text):
            for line in decks.ASSIGNMENT.finditer(text, *block.span()):
                yield file, Slot(line[2], *line.span(3))
    included = {decks.staged_name(n) for text in texts.values() for n in decks.included_files(text)}
    seen: set[tuple[str, int]] = set()
    for deck in (file for file in texts if file not in included):
        cards = list(_cards(deck, texts, ()))
        used = _materials_used(cards) if included <= set(texts) else None
        material, step, idle = "", 0, ""
        for file, card, found in cards:
            if card.keyword in ("MATERIAL", "SURFACEINTERACTION"):
                material = card.options.get("NAME", "")
                unused = used and card.keyword == "MATERIAL" and material not in used
                idle = f"no section is made of {material}" if unused else ""
            step += card.keyword == "STEP"
            if (
                card.keyword in (*_OF_MATERIAL, *_OF_SET, *_LOADS)
                and (file, found.end()) not in seen
            ):
                seen.add((file, found.end()))
                why = idle if card.keyword in _OF_MATERIAL else ""
                yield from ((file, slot) for slot in _slots(card, found, material, step, why))


def _cards(file: str, texts: Mapping[str, str], parents: tuple[str, ...]) -> Iterator[_Placed]:
    """In the order in which the solver meets them."""
    for found in _CARD.finditer(texts[file] if file in texts and file not in parents else ""):
        yield file, (card := Card.parse(found[1])), found
        for written in decks.included_files(found[1]) if card.keyword == "INCLUDE" else []:
            yield from _cards(decks.staged_name(written), texts, (*parents, file))


def _materials_used(cards: list[_Placed]) -> set[str]:
    """A composite or a rebar names them on its data lines, and a long keyword goes on there."""
    used = set()
    for _, card, found in cards:
        used |= {value for key, value in card.options.items() if key.endswith("MATERIAL")}
        if card.keyword.endswith("SECTION") or card.keyword.startswith("REBAR"):
            used |= {word.strip().strip('"') for word in re.split("[,=\n]", found[2].upper())}
    return used


def _slots(card: Card, found: re.Match[str], material: str, step: int, idle: str) -> Iterator[Slot]:
    text = found.string
    rows = [_cells(text, *line.span()) for line in _DATA.finditer(text, *found.span(2))]
    for name, (start, stop) in _named(card, rows, text, material, step):
        if is_number(text[start:stop]):
            name = re.sub(r"\W", "_", name, flags=re.A)
            yield Slot(name, start, stop, needs_use=False, idle=idle)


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
