"""All that the files of a model set, with the values that they have there."""

import math
import re
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from hybriduq.common import StudyError
from hybriduq.solvers.assignments import deck, python, tcl
from hybriduq.solvers.assignments.slots import Slot
from hybriduq.solvers.expressions import Scope
from hybriduq.solvers.external.numbers import is_number, parse_number
from hybriduq.solvers.external.run_plan import RunPlan
from hybriduq.solvers.external.templates import placeholder_pattern, template_text

_FINDERS: dict[str, Callable[[str], Iterator[Slot]]] = {
    ".tcl": tcl.find_slots,
    ".py": python.find_slots,
}


@dataclass(frozen=True)
class Setting:
    """A slot in one of the run's files."""

    slot: Slot
    file: str
    """Its name in the run's folder."""
    source: str
    """The name of the user's file."""
    line: int
    text: str
    """The value as it is written."""
    statement: str
    """The line that it is on."""
    value: float
    """NaN unless it follows from the numbers above it."""

    @property
    def name(self) -> str:
        return self.slot.name

    @property
    def place(self) -> str:
        return f"{self.source}:{self.line}"

    def uses(self, name: str) -> bool:
        return bool(re.search(rf"\b{re.escape(name)}\b", self.text))

    @property
    def is_first_value(self) -> bool:
        """Whether a variable can take its place: `E = 1000 * E` only converts one."""
        return self.slot.top_level and not self.uses(self.name)


def model_texts(plan: RunPlan) -> dict[str, str]:
    """The scripts and decks in the run's folder."""
    staged = plan.templates | plan.files
    return {name: template_text(source) for name, source in staged.items() if _language(plan, name)}


def _language(plan: RunPlan, name: str) -> str:
    suffix = ".inp" if name in plan.deck_files else Path(name).suffix.lower()
    return suffix if suffix in (*_FINDERS, ".inp") else ""


def masked(text: str, delimiters: Sequence[str]) -> str:
    """With a name of the same length for each placeholder, so that a script can be parsed."""
    return placeholder_pattern(delimiters).sub(lambda field: "_" * len(field[0]), text)


def list_settings(plan: RunPlan, delimiters: Sequence[str]) -> list[Setting]:
    texts = model_texts(plan)
    masks = {file: masked(text, delimiters) for file, text in texts.items()}
    decks = {file: text for file, text in masks.items() if _language(plan, file) == ".inp"}
    found = [(slot, file, texts[file]) for file, slot in deck.find_slots(decks)]
    for file in (file for file in texts if file not in decks):
        found += [(s, file, texts[file]) for s in _FINDERS[_language(plan, file)](masks[file])]
    known: dict[str, float] = {}
    for _ in range(2):  # A file may use the units that a later one sets.
        values = []
        for slot, _, text in found:
            values.append(_evaluate(text[slot.start : slot.stop], known))
            if slot.top_level and math.isfinite(values[-1]):
                known.setdefault(slot.name, values[-1])
    settings = []
    breaks = cache(lambda text: [found.start() for found in re.finditer("\n", text)])
    for (slot, file, text), value in zip(found, values):
        source = Path((plan.templates | plan.files)[file].get("path", file)).name
        line = bisect_left(breaks(text), slot.start) + 1
        start = text.rfind("\n", 0, slot.start) + 1
        statement = text[start : start + 400].partition("\n")[0].strip()
        written = text[slot.start : slot.stop]
        settings.append(Setting(slot, file, source, line, written, statement, value))
    return settings


def _evaluate(text: str, known: dict[str, float]) -> float:
    if is_number(text):
        return parse_number(text)
    formula = re.sub(r"^\[ *expr\b|[\]${}]|\b(?:math|np|numpy)\.", "", text)
    names = set(re.findall(r"[^\W\d]\w*", formula)) & set(known)
    if names or formula != text or re.search(r"[*/]", formula):
        with suppress(StudyError, TypeError):
            scope = Scope(names, {})
            return float(scope.evaluate([scope.parse(formula.strip())], known)[0])
    return math.nan
