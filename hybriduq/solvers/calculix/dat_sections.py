"""A CalculiX .dat file cut at its headings."""

import re
from dataclasses import dataclass, field

from hybriduq.solvers.external.numbers import is_number, parse_number

# Some versions lose a blank, as in `forset NALL` and `for setEALL`.
_TIMED = re.compile(
    r" *(.+?) ?for ?(?:(?:surface |slave )?set ?(\S.*?)|all contact elements)?"
    r" ?(?:and )?time *(\S+) *"
)
_SPACED = re.compile(r" *(?:[A-Z] +){3}")


@dataclass
class Section:
    title: str
    """A title in spaced capitals has lost its blanks."""
    set: str = ""
    time: float | None = None
    """Only a table of results has one."""
    header: str = ""
    """The names of the columns, under a title in capitals, without blanks."""
    rows: list[list[str]] = field(default_factory=list)

    @property
    def key(self) -> tuple[str, str]:
        return self.title, self.set


def read_sections(text: str) -> list[Section]:
    sections = [Section("")]
    surface: Section | None = None
    for line in text.splitlines():
        if not (words := line.split()):
            continue
        last = sections[-1]
        if words[0].isdigit() or is_number(words[0]) or words[0].startswith("**"):
            last.rows.append(words)
        elif (match := _TIMED.fullmatch(line)) and is_number(match[3]):
            title = " ".join(match[1].split())
            sections.append(
                Section(title, (match[2] or "").strip().upper(), parse_number(match[3]))
            )
            surface = sections[-1] if title == "statistics" and "surface set" in line else None
        elif _SPACED.match(line) or words[0] == "INCREMENT":
            sections.append(Section("".join(words)))
            surface = None
        elif surface:  # The tables of *SECTION PRINT share one heading.
            sections.append(Section(" ".join(words), surface.set, surface.time))
        elif last.time is None and not last.rows:
            last.header += "".join(words)
        elif last.title.startswith("heat flux at") and not last.rows:
            continue  # The names of its columns.
        else:
            sections.append(Section(" ".join(words)))
    return sections
