"""The tables of an ABAQUS .dat file, as they are printed."""

import re
from dataclasses import dataclass, field

from hybriduq.solvers.external.numbers import is_number, parse_cell

_SET = re.compile(r'(?:NODE|ELEMENT) +SET +("[^"]+"|\S+)')
_TYPE = re.compile(r"TYPE +(\w+)")
_POSITIONS = {
    "INTEGRATION POINTS": "",
    "CENTROID": "centroids",
    "AVERAGED": "nodes, averaged",
    "AT THE NODES": "the nodes of each element",
}
# The header of a page starts with the user's title, and so perhaps with a number.
_ROW = re.compile(r" *\d+ +(?!.*(?:STEP +\d+ +INCREMENT|TIME COMPLETED))\S")


@dataclass
class Table:
    set: str
    entity: str
    element_type: str
    position: str
    names: list[str]
    key_count: int
    """How many numbers name a row: its label, then its integration and section points."""
    rows: dict[tuple[int, ...], list[complex]] = field(default_factory=dict)
    extremes: dict[str, list[float]] = field(default_factory=dict)
    """Its MAXIMUM and MINIMUM lines, which have too few digits to be used as values."""
    all_zero: bool = False
    refusal: str = ""

    @classmethod
    def begin(cls, heading: str, header: str) -> "Table":
        """From the sentence above it, and the line that names its columns."""
        before, _, after = header.partition("FOOT-")
        name, element_type = _SET.search(heading), _TYPE.search(heading)
        position = next((own for words, own in _POSITIONS.items() if words in heading), "")
        entity = "element" if before.split()[:1] == ["ELEMENT"] else "node"
        names = [{"HFLM": "HFL"}.get(n, n) for n in after.replace("AC YIELD", "AC_YIELD").split()]
        return cls(
            name[1].strip('"').upper() if name else "",
            entity,
            element_type[1] if element_type else "",
            position,
            names,
            len(before.split()),
        )

    def add(self, line: str) -> None:
        words, count = line.split(), len(self.names)
        if words[0] in ("MAXIMUM", "MINIMUM"):
            if len(words) == count + 1 and all(map(is_number, words[1:])):
                self.extremes[words[0]] = [parse_cell(word) for word in words[1:]]
        elif "ALL VALUES IN THIS TABLE ARE ZERO" in line:
            self.all_zero = True
        elif _ROW.match(line) and not self.extremes:
            self._add_row(words)

    def _add_row(self, words: list[str]) -> None:
        lead, cells = words[: -len(self.names)], words[-len(self.names) :]
        notes = lead[self.key_count :]
        try:
            key = tuple(map(int, lead[: self.key_count]))
            values = [parse_cell({"YES": "1", "NO": "0"}.get(cell, cell)) for cell in cells]
            if len(key) < self.key_count or any("." in note for note in notes):
                raise ValueError
        except ValueError:
            self.refusal = f"the row `{' '.join(words)[:80]}` does not match its table's heading"
            return
        if any("SSD" in note for note in notes):  # A harmonic step's second line.
            real = self.rows.get(key, [0.0] * len(values))
            self.rows[key] = [a + 1j * b for a, b in zip(real, values)]
        elif self.rows.setdefault(key, list(values)) != values:
            self.refusal = f"{self.entity} {key[0]} has two different rows in one table"
