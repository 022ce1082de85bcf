"""The results file of an analysis driver, in Dakota's standard, labeled or JSON form."""

import json
from collections.abc import Sequence

from hybriduq.solvers.external.numbers import is_number, parse_number

_FAILURE = "the driver reports a failure"


def read_responses(text: str, names: Sequence[str]) -> list[float]:
    """A value for each name. Raises a `ValueError` unless the whole file is sound."""
    text = text.strip()
    if text.lower().startswith("fail"):
        raise ValueError(_FAILURE)
    if text.startswith("{"):
        return _from_json(text, names)
    pairs = _labelled_values(text)
    labels = [label for _, label in pairs]
    for spelt in (str, str.casefold):
        own, wanted = list(map(spelt, labels)), list(map(spelt, names))
        if all(own.count(name) == 1 for name in wanted) and len(set(wanted)) == len(names):
            return [pairs[own.index(name)][0] for name in wanted]
    if len(pairs) != len(names):
        raise ValueError(
            f"it holds {len(pairs)} value(s) for {len(names)} response(s); "
            "list every response under `outputs`, or label them by those names"
        )
    for place, (label, name) in enumerate(zip(own, wanted), 1):
        if label != name and label in wanted:
            raise ValueError(
                f"value {place} is labelled `{labels[place - 1]}`, where `{names[place - 1]}` is "
                "due; label every value by its output's name, or write them in order"
            )
    return [value for value, _ in pairs]


def _labelled_values(text: str) -> list[tuple[float, str]]:
    """Each value may be followed by one label. Gradients come last, in brackets."""
    pairs: list[tuple[float, str]] = []
    for word in text.split():
        if word.startswith("["):
            break
        if is_number(word):
            pairs.append((parse_number(word), ""))
        elif pairs and not pairs[-1][1] and "**" not in word:
            pairs[-1] = pairs[-1][0], word
        else:
            raise ValueError(f"`{word[:40]}` stands where value {len(pairs) + 1} is due")
    return pairs


def _from_json(text: str, names: Sequence[str]) -> list[float]:
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"not JSON ({error})") from None
    if str(content.get("fail", False)).lower() in ("true", "1"):
        raise ValueError(_FAILURE)
    functions = content.get("functions")
    if not isinstance(functions, dict):
        raise ValueError("the JSON holds no object `functions`")
    if absent := [name for name in names if name not in functions]:
        raise ValueError(
            f"`functions` has no `{absent[0]}`, only {', '.join(functions) or 'nothing'}"
        )
    return [parse_number(str(functions[name])) for name in names]
