"""Read YAML 1.2 into plain values, keeping the line of each and refusing what is too large."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError
from ruamel.yaml.reader import ReaderError

from hybriduq.common import Place, StudyError

MAX_BYTES = 256 * 1024
MAX_DEPTH = 20
MAX_VALUES = 50_000
"""Counted with every alias written out."""

# The core schema of YAML 1.2, section 10.3.2, in which `on` and `N` are text and `1e-3` a number.
WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
INTEGER = re.compile(r"[-+]?[0-9]{1,100}")
REAL = re.compile(r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
SPECIAL = re.compile(r"[-+]?\.(inf|nan)", re.IGNORECASE)
TEXT_TAGS = ("!", "tag:yaml.org,2002:str")
NUMBER_TAGS = (None, "tag:yaml.org,2002:float", "tag:yaml.org,2002:int")

# Text pasted from a web page or a chat brings these along.
CODE_FENCE = re.compile(r"\A\s*?^```\w*$|^```\s*\Z", re.MULTILINE)
NO_BREAK_SPACES = re.compile(r"(?:^|(?<=[:,-]))[ \xa0]+", re.MULTILINE)


class DocumentError(StudyError):
    """A fault in the text itself, whose line is known."""

    def __init__(self, message: str, line: int, place: Place = ()) -> None:
        super().__init__(message, place)
        self.line = line


@dataclass
class Document:
    data: Any
    lines: dict[Place, int] = field(default_factory=dict)
    spellings: dict[Place, str] = field(default_factory=dict)
    """How each scalar was written, for a place that turns out to want `1.10` as text."""

    def line(self, place: Place) -> int | None:
        """The line of `place`, or of its nearest parent that is written down."""
        known = (place[:end] for end in range(len(place), -1, -1) if place[:end] in self.lines)
        return self.lines.get(next(known, ()))


def parse_document(text: str) -> Document:
    text = CODE_FENCE.sub(lambda fence: "\n" * fence[0].count("\n"), text)
    text = NO_BREAK_SPACES.sub(lambda spaces: " " * len(spaces[0]), text)
    try:
        return _Builder(YAML(typ="safe", pure=True).parse(text)).build()
    except MarkedYAMLError as error:
        raise _syntax_error(error, text.split("\n")) from None
    except ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise DocumentError("this line holds a control character; remove it", line) from None


def _syntax_error(error: MarkedYAMLError, lines: list[str]) -> DocumentError:
    number = min(error.problem_mark.line, len(lines) - 1)
    remedy = "check the indentation, and put text that holds any of : # { } [ ] * in quotes"
    if "\t" in lines[number]:
        remedy = "use spaces in place of tabs"
    elif "double-quoted" in (error.context or "") and "escape" in error.problem:
        remedy = "put text with backslashes, such as a regex or a Windows path, in 'single quotes'"
    elif re.search("flow (mapping|sequence)|quoted scalar", error.context or ""):
        number = error.context_mark.line
        remedy = "check this line's commas, brackets and quotes, and quote text that holds any"
    elif "simple key" in (error.context or ""):
        number, remedy = error.context_mark.line, "write `key: value`, with a space after the colon"
    return DocumentError(f"not valid YAML ({error.problem}); {remedy}", number + 1)


class _Builder:
    """Works from the parser's events, so that a limit is noticed as soon as it is passed."""

    def __init__(self, stream: Iterator[Any]) -> None:
        self.stream = stream
        self.document = Document(None, {(): 1})
        self.anchors: dict[str, tuple[Any, Place]] = {}
        self.count = 0

    def build(self) -> Document:
        for event in self.stream:
            if isinstance(event, events.NodeEvent):
                value = self.value(event, ())
                if value is not None and self.document.data is not None:
                    raise _at(event, "a second document starts here; keep one study to a file")
                self.document.data = self.document.data if value is None else value
        return self.document

    def value(self, event: Any, place: Place) -> Any:
        self.document.lines.setdefault(place, event.start_mark.line + 1)
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                raise _at(event, f"no `&{event.anchor}` ends before this alias; define it", place)
            return self.copy(*self.anchors[event.anchor], event, place)
        self.spend(event, place)
        if isinstance(event, events.ScalarEvent):
            value = _scalar(event, place)
            self.document.spellings[place] = event.value
        elif isinstance(event, events.SequenceStartEvent):
            value = self.sequence(place)
        else:
            value = self.mapping(place)
        if event.anchor:
            self.anchors[event.anchor] = (value, place)
        return value

    def spend(self, event: Any, place: Place) -> None:
        self.count += 1
        if len(place) > MAX_DEPTH:
            raise _at(event, f"nested beyond the limit of {MAX_DEPTH} levels; flatten it")
        if self.count > MAX_VALUES:
            raise _at(
                event,
                f"with its aliases written out, the study is over the limit of {MAX_VALUES:,} "
                "values; use fewer aliases, and keep measurements in a data file",
            )

    def copy(self, value: Any, origin: Place, event: Any, place: Place) -> Any:
        self.spend(event, place)
        if isinstance(value, dict):
            return {k: self.copy(v, (*origin, k), event, (*place, k)) for k, v in value.items()}
        if isinstance(value, list):
            return [self.copy(v, (*origin, i), event, (*place, i)) for i, v in enumerate(value)]
        if origin in self.document.spellings:
            self.document.spellings[place] = self.document.spellings[origin]
        return value

    def children(self) -> Iterator[Any]:
        while not isinstance(event := next(self.stream), events.CollectionEndEvent):
            yield event

    def sequence(self, place: Place) -> list[Any]:
        items, seen = [], []
        for index, event in enumerate(self.children()):
            items.append(self.value(event, (*place, index)))
            seen.append(event)
        if all(type(item) is int for item in items):
            # In `[1,5, 2,25]` the commas with no space after them come singly.
            gaps = (b.start_mark.index - a.end_mark.index for a, b in zip(seen, seen[1:]))
            pattern = "".join("," if gap == 1 else " " for gap in gaps)
            if pattern.count(",") > 1 and ",," not in pattern:
                remedy = "write decimal points, or a space after every comma"
                raise _at(seen[0], f"these may be decimal commas; {remedy}", place)
        return items

    def mapping(self, place: Place) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        for event in self.children():
            if not isinstance(event, events.ScalarEvent):
                raise _at(event, "a key must be text; put a `{{ placeholder }}` in quotes", place)
            key, own = event.value, (*place, event.value)
            if key in entries:
                first = self.document.lines[own]
                raise _at(event, f"duplicate key, first given on line {first}; keep one", own)
            self.document.lines[own] = event.start_mark.line + 1
            entries[key] = self.value(next(self.stream), own)
        merged = entries.pop("<<", [])
        for parent in merged if isinstance(merged, list) else [merged]:
            if not isinstance(parent, dict):
                line = self.document.lines[(*place, "<<")]
                raise DocumentError("`<<` merges keys; give it the alias of a mapping", line, place)
            inherited = parent | inherited
        return inherited | entries


def _scalar(event: Any, place: Place) -> Any:
    text = event.value
    if event.tag not in TEXT_TAGS + NUMBER_TAGS:
        raise _at(event, f"a study takes no tag such as `{event.tag}`; remove it", place)
    if event.style or event.tag in TEXT_TAGS:
        return text
    if text.lower() in WORDS:
        return WORDS[text.lower()]
    if INTEGER.fullmatch(text):
        return int(text)
    if SPECIAL.fullmatch(text):
        return float(text.replace(".", ""))
    return float(text) if REAL.fullmatch(text) else text


def _at(event: Any, message: str, place: Place = ()) -> DocumentError:
    return DocumentError(message, event.start_mark.line + 1, place)
