"""The `set` and `pset` commands of a Tcl script."""

import re
from collections.abc import Iterator
from dataclasses import replace

from hybriduq.solvers.assignments.slots import Slot

_CLOSERS = {"{": "}", "[": "]", '"': '"'}
_BLOCKS = ("if", "for", "foreach", "while", "switch", "catch")
_GAP = re.compile(r"(?:[ \t\r\ufeff]|\\\r?\n)*")
_COMMENT = re.compile(r"(?:\\.|[^\n])*", re.DOTALL)


def find_slots(text: str, start: int = 0, stop: int | None = None) -> Iterator[Slot]:
    """Those within a `proc` are its own and are left out, unless it makes them global."""
    for spans in _commands(text, start, len(text) if stop is None else stop):
        words = [text[first:last] for first, last in spans]
        if words[0] in ("set", "pset") and len(words) == 3 and "$" not in words[1]:
            yield Slot(words[1].removeprefix("::"), *spans[2], top_level=stop is None)
        elif words[0] == "proc" and len(words) == 4 and words[3].startswith("{"):
            yield from _global_slots(text, spans[3][0] + 1, spans[3][1] - 1)
        elif words[0] in _BLOCKS:
            if words[0] == "foreach" and len(words) == 4:
                names = words[1].strip("{}").split()
                yield from (Slot(name, *spans[2], top_level=False) for name in names)
            for first, last in spans:
                if text[first] == "{":
                    yield from find_slots(text, first + 1, last - 1)


def _global_slots(text: str, start: int, stop: int) -> Iterator[Slot]:
    commands = [[text[slice(*span)] for span in spans] for spans in _commands(text, start, stop)]
    shared = {name for words in commands if words[0] == "global" for name in words[1:]}
    for slot in find_slots(text, start, stop):
        if slot.name in shared or text[start : slot.start].rstrip().endswith(f"::{slot.name}"):
            yield replace(slot, deferred=True)


def _commands(text: str, at: int, stop: int) -> Iterator[list[tuple[int, int]]]:
    """Where the words of each command lie."""
    words: list[tuple[int, int]] = []
    while (at := _after(_GAP, text, at)) < stop:
        if text[at] in ";\n":
            if words:
                yield words
            words, at = [], at + 1
        elif text[at] == "#" and not words:
            at = _after(_COMMENT, text, at)
        else:
            words.append((at, at := _end_of_word(text, at, stop)))
    if words:
        yield words


def _after(pattern: re.Pattern[str], text: str, at: int) -> int:
    match = pattern.match(text, at)
    return match.end() if match else at


def _end_of_word(text: str, start: int, stop: int) -> int:
    closers: list[str] = []
    at = start
    while at < stop:
        letter, inside = text[at], closers[-1] if closers else ""
        if not inside and (letter in " \t\r\n;" or text.startswith(("\\\n", "\\\r"), at)):
            break
        if letter == "\\":
            at += 1
        elif letter == inside:
            closers.pop()
        elif inside == "}":
            closers += "}" * (letter == "{")
        elif letter == "[" or (letter in _CLOSERS and (at == start or inside == "]")):
            closers.append(_CLOSERS[letter])
        at += 1
    return max(min(at, stop), start + 1)
