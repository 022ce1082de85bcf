"""A formula as a graph of allowed operations on arrays."""

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from hybriduq.common import Array
from hybriduq.common.fields import invariant

Operation = Callable[..., Any]

_ONE_ARGUMENT = (
    "sin", "cos", "tan", "asin", "acos", "atan", "arcsin", "arccos", "arctan", "sinh", "cosh",
    "tanh", "asinh", "acosh", "atanh", "exp", "expm1", "log", "log2", "log10", "log1p", "sqrt",
    "cbrt", "abs", "sign", "floor", "ceil", "round", "radians", "degrees",
)  # fmt: skip


def _folding(operation: Operation) -> Operation:
    return lambda *values: reduce(operation, values)


def _truth(test: Operation) -> Operation:
    return lambda *values: np.float64(1) * test(*values)


# The function and its number of arguments; None for two or more.
FUNCTIONS: dict[str, tuple[Operation, int | None]] = {
    **{name: (getattr(np, name), 1) for name in _ONE_ARGUMENT},
    **{name: (getattr(np, name), 2) for name in ("atan2", "arctan2", "hypot", "pow")},
    "ln": (np.log, 1),
    "erf": (np.vectorize(math.erf, otypes=[float]), 1),
    **dict.fromkeys(("min", "minimum"), (_folding(np.minimum), None)),
    **dict.fromkeys(("max", "maximum"), (_folding(np.maximum), None)),
    "clip": (np.clip, 3),
    "where": (lambda condition, yes, no: np.where(condition != 0, yes, no), 3),
    "linspace": (
        lambda start, stop, count: start + (stop - start) * np.linspace(0.0, 1.0, int(count)),
        3,
    ),
}
# Each makes one number of a curve, whose places lie along the last axis.
REDUCTIONS: dict[str, Callable[[Array], Array]] = {
    "max": lambda curve: curve.max(axis=-1),
    "min": lambda curve: curve.min(axis=-1),
    "absmax": lambda curve: np.abs(curve).max(axis=-1),
    "mean": lambda curve: curve.mean(axis=-1),
    "sum": lambda curve: curve.sum(axis=-1),
    "first": lambda curve: curve[..., 0],
    "last": lambda curve: curve[..., -1],
}
# The name of the weights for a mean over uneven time steps.
DURATIONS = "~"
EXTREMES = ("max", "min", "absmax")
COMPARISONS: dict[str, Operation] = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}
LOGIC: dict[str, Operation] = {
    "and": _folding(np.logical_and),
    "or": _folding(np.logical_or),
    "not": np.logical_not,
}

_OPERATIONS: dict[str, Operation] = {
    **{name: function for name, (function, _) in FUNCTIONS.items()},
    **{name: _truth(test) for name, test in (COMPARISONS | LOGIC).items()},
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "%": np.mod,
    "negative": np.negative,
    "positive": np.positive,
    "within domain": np.clip,
    "unless undefined": lambda value, otherwise: np.where(np.isnan(value), otherwise, value),
}


@dataclass(frozen=True, eq=False)
class Term:
    """An operation on other terms. A term that is used twice is evaluated once."""

    operator: str
    arguments: tuple["Term", ...] = ()
    value: Any = None
    """The number of a "number", the name of a "name", the kind of a "reduce" or "invariant"."""
    label: str = ""
    """What a condition or a reduction is called in results."""

    @cached_property
    def parts(self) -> list["Term"]:
        """Every term in it once, each after its arguments. It is itself the last."""
        done: dict[Term, None] = {}
        pending = [self]
        while pending:
            if waiting := [own for own in pending[-1].arguments if own not in done]:
                pending += reversed(waiting)
            else:
                done[pending.pop()] = None
        return list(done)

    @cached_property
    def names(self) -> list[str]:
        """Those that it reads."""
        return list(dict.fromkeys(part.value for part in self.parts if part.operator == "name"))

    @property
    def is_condition(self) -> bool:
        return self.operator in COMPARISONS or self.operator in LOGIC

    @cached_property
    def _last_reader(self) -> dict["Term", "Term"]:
        return {argument: part for part in self.parts for argument in part.arguments}

    def evaluate(self, values: Mapping[str, Any]) -> Any:
        """An impossible operation gives NaN or infinity, never an exception."""
        known: dict[Term, Any] = {}
        with np.errstate(all="ignore"):
            for part in self.parts:
                known[part] = part._apply([known[own] for own in part.arguments], values)
                for own in part.arguments:
                    if self._last_reader[own] is part:
                        known.pop(own, None)
        return known[self]

    def _apply(self, arguments: list[Any], values: Mapping[str, Any]) -> Any:
        match self.operator:
            case "number":
                return np.float64(self.value)
            case "name":
                return values[self.value]
            case "reduce" if self.value == "mean" and DURATIONS in values:
                return np.average(arguments[0], axis=-1, weights=values[DURATIONS])[..., None]
            case "reduce":
                return REDUCTIONS[self.value](arguments[0])[..., None]
            case "invariant":
                return invariant(self.value, np.stack(arguments, axis=-1))
        return _OPERATIONS[self.operator](*arguments)

    def replacing(self, changes: Mapping["Term", "Term"]) -> "Term":
        """With other terms in the place of some of its parts."""
        new: dict[Term, Term] = {}
        for part in self.parts:
            arguments = tuple(new[own] for own in part.arguments)
            same = part if arguments == part.arguments else replace(part, arguments=arguments)
            new[part] = changes.get(part, same)
        return new[self]

    def to_text(self) -> str:
        """JSON: for each of `parts` its operator, its arguments' places, its value and label."""
        place = {part: index for index, part in enumerate(self.parts)}
        rows = [[p.operator, [place[a] for a in p.arguments], p.value, p.label] for p in self.parts]
        return json.dumps(rows)

    @staticmethod
    def from_text(text: str) -> "Term":
        """The inverse of `to_text`."""
        parts: list[Term] = []
        for operator, places, value, label in json.loads(text):
            parts.append(Term(operator, tuple(parts[place] for place in places), value, label))
        return parts[-1]


def number(value: float) -> Term:
    return Term("number", value=float(value))


def named(name: str) -> Term:
    return Term("name", value=name)
