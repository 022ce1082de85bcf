"""Validate one section, forgiving what has only one reading and explaining the rest."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pkgutil import resolve_name
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from hybriduq.common import Place, StudyError, folded, listed, suggestion
from hybriduq.common.section import Section
from hybriduq.study.outline import Outline, child_of, has_child
from hybriduq.variables.catalogue import VARIABLES
from hybriduq.variables.spelling import type_remedy

S = TypeVar("S", bound=Section)

# By the start of pydantic's name for the error.
EXPECTED = {
    "float": "a number",
    "finite": "a finite number",
    "int": "a whole number",
    "bool": "`true` or `false`",
    "string_type": "text",
    "list": "a list, such as `[1, 2]`",
    "tuple": "a list, such as `[1, 2]`",
    "dict": "keys with values, such as `{key: value}`",
    "model": "keys with values, such as `{key: value}`",
}
LIMITS = {"gt": "more than", "ge": "at least", "lt": "less than", "le": "at most"}


def validated(section: type[S], data: Any, at: Place, spellings: Mapping[Place, str]) -> S:
    """`data`, which stands at the place `at` of the study, as a `section`."""
    # The outline is slow to make. A clean file needs none, but pydantic would take `true` for 1.
    with suppress(ValidationError):
        result = section.model_validate(data)
        if not _lost_boolean(data, result.model_dump(warnings=False)):
            return result
    outline = Outline(section.model_json_schema(), data)
    _forgive(
        outline, data, (), {p[len(at) :]: s for p, s in spellings.items() if p[: len(at)] == at}
    )
    try:
        return section.model_validate(data)
    except ValidationError as failure:
        raise _explain(failure.errors(), outline).within(*at) from None


def _lost_boolean(given: Any, read: Any) -> bool:
    if isinstance(given, dict):
        return any(_lost_boolean(value, child_of(read, key)) for key, value in given.items())
    if isinstance(given, list) and isinstance(read, list | tuple):
        return any(map(_lost_boolean, given, read))
    return isinstance(given, bool) and not isinstance(read, bool)


def _forgive(outline: Outline, node: Any, place: Place, spellings: Mapping[Place, str]) -> None:
    """Respell fixed words such as `Normal`, and take a number as text where text is wanted."""
    if not isinstance(node, dict | list):
        return
    # `type` goes first, as it decides what the other keys mean.
    keys: Any = sorted(node, key="type".__ne__) if isinstance(node, dict) else range(len(node))
    for key in keys:
        value, own = node[key], (*place, key)
        if isinstance(value, str):
            words = {_squashed(word): word for word in outline.words(own)}
            node[key] = words.get(_squashed(value), value)
        elif isinstance(value, int | float):
            kinds = outline.kinds(own)
            fits = {"boolean"} if isinstance(value, bool) else {"number", "integer"}
            if kinds and not kinds & fits and (isinstance(value, bool) or "string" in kinds):
                node[key] = spellings.get(own, str(value))
        else:
            _forgive(outline, value, own, spellings)


def _squashed(word: str) -> str:
    return folded(word).replace("_", "")


def chosen(word: Any, known: Mapping[str, Any], what: str, place: Place) -> str:
    """The known name that `word` spells."""
    for name in known:
        if _squashed(name) == _squashed(str(word)):
            return name
    raise StudyError(f"unknown {what} `{str(word)[:60]}`; {suggestion(str(word), known)}", place)


def _explain(errors: list[ErrorDetails], outline: Outline) -> StudyError:
    """Of the first faulty entry's errors, the one that says most."""
    placed = [(_place(error, outline.data), error) for error in errors]
    first = placed[0][0]
    # A misspelt key also leaves a key missing, and a union fails once for each of its branches.
    parent = first[:-1] if errors[0]["type"] == "missing" else first
    place, error = max(
        (
            (place, error)
            for place, error in placed
            if place[: len(first)] == first
            or (place[:-1] == parent and error["type"] == "extra_forbidden")
        ),
        key=lambda found: (
            len(found[0]),
            found[1]["type"] == "extra_forbidden",
            not found[1]["type"].endswith("_type"),
        ),
    )
    return _reworded(error, place, outline)


def _place(error: ErrorDetails, data: Any) -> Place:
    """Pydantic's location without the names of the union branches that it tried."""
    place: list[str | int] = []
    node, branch = data, None
    for position, key in enumerate(error["loc"], 1):
        is_last = position == len(error["loc"])
        if key == branch and not (is_last and error["type"] == "missing"):
            branch = None  # A `command` model also has a key called `command`.
        elif has_child(node, key) or (is_last and error["type"] == "missing"):
            place.append(key)
            node = child_of(node, key)
            branch = child_of(node, "type")
    return tuple(place)


def _reworded(error: ErrorDetails, place: Place, outline: Outline) -> StudyError:
    kind, value, context = error["type"], error["input"], error.get("ctx", {})
    if isinstance(context.get("error"), StudyError):
        return context["error"].within(*place)
    if kind == "extra_forbidden":
        return StudyError(_unknown_key(str(place[-1]), value, outline.keys(place[:-1])), place)
    if kind == "missing":
        what = f"`{place[-1]}`" if isinstance(place[-1], str) else f"entry {place[-1] + 1}"
        return StudyError(f"{what} is missing; add it", place[:-1])
    types = outline.words((*place, "type"))
    if types and isinstance(value, dict) and value.get("type") not in types:
        if value.get("type") is None:
            return _untyped(value, types).within(*place)
        word = str(value["type"])[:60]
        known = place[:1] == ("variables",) and word in VARIABLES
        if known and not resolve_name(VARIABLES[word]).nestable:
            cause = "measurements describe an input, not a parameter"
            return StudyError(f"{cause}; make the input `{word}`, or this an `interval`", place)
        remedy = (type_remedy if place[:1] == ("variables",) else suggestion)(word, types)
        if known:
            remedy = f"it cannot stand here; choose from {listed(types, 60)}"
        return StudyError(f"unknown type `{word}`; {remedy}", (*place, "type"))
    if words := outline.words(place):
        word = str(value)[:60]
        return StudyError(f"unknown choice `{word}`; {suggestion(word, words)}", place)
    if kind == "model_type" and not types and (keys := outline.keys(place)):
        expected = f"`{{{keys[0]}: ...}}`, with any of the keys {listed(keys)}"
        return StudyError(f"expected {expected}; found {_shown(value)}", place)
    if kind == "float_type" and isinstance(value, dict) and "type" in value:
        cause = "only a probability distribution's parameter can be a variable"
        return StudyError(f"{cause}; give a number here", place)
    return StudyError(_wrong_value(error, has_type=bool(types)), place)


def _unknown_key(key: str, value: Any, known: list[str]) -> str:
    if value is None and key[:1].isdigit():
        return "this looks like the end of a number with a decimal comma; write a decimal point"
    if value is None and re.search("[:=]", key):
        return "this is no `key: value` pair; write a colon with a space after it"
    if value is None and key not in known and " " in key:
        return "a comma ends a value inside { }; put text that holds commas in quotes"
    return f"unknown key; {suggestion(key, known)}"


def _untyped(entry: dict[str, Any], types: list[str]) -> StudyError:
    for key, value in entry.items():
        if folded(key) == "type" and key != "type" or key.startswith("type:"):
            return StudyError(_unknown_key(key, value, ["type"]), (key,))
    return StudyError(f"`type` is missing; choose from {listed(types)}")


def _wrong_value(error: ErrorDetails, has_type: bool) -> str:
    kind, value, context = error["type"], error["input"], error.get("ctx", {})
    found = f"found {_shown(value)}"
    if kind in ("value_error", "assertion_error"):
        return str(context["error"])
    if isinstance(value, str) and re.fullmatch(r"[-+]?[\d.]*\d,[\d,.]+([eE][-+]?\d+)?", value):
        return f"`{value}` has a comma; write a decimal point and no thousands separator"
    for key, words in LIMITS.items():
        if key in context:
            return f"must be {words} {context[key]:g}; {found}"
    if kind.endswith(("too_short", "too_long")):
        limit = context.get("min_length", context.get("max_length"))
        words = "at least" if "min_length" in context else "at most"
        return f"must have a length of {words} {limit}; found {len(value)}"
    if has_type and kind.startswith(("model", "union", "dict")):
        return f"expected keys with values, such as `{{type: ...}}`; {found}"
    for start, expected in EXPECTED.items():
        if kind.startswith(start):
            return f"expected {expected}; {found}"
    return f"{error['msg'][0].lower()}{error['msg'][1:]}; {found}"


def _shown(value: Any) -> str:
    if isinstance(value, dict | list):
        return "a list" if isinstance(value, list) else f"the keys {listed(value, 5)}"
    return "nothing" if value is None else f"`{str(value)[:60]}`"
