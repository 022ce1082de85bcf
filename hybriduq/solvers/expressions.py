"""Formulas, parsed against a list of allowed operations and evaluated on arrays."""

import ast
import math
import re
from collections.abc import Callable, Collection, Mapping
from functools import reduce
from typing import Any

import numpy as np

from hybriduq.common import StudyError, suggestion

MAX_LENGTH = 20_000
MAX_DEPTH = 200
MAX_CURVE = 100_000

Evaluator = Callable[[Mapping[str, Any]], Any]

_ONE_ARGUMENT = (
    "sin", "cos", "tan", "asin", "acos", "atan", "arcsin", "arccos", "arctan", "sinh", "cosh",
    "tanh", "asinh", "acosh", "atanh", "exp", "expm1", "log", "log2", "log10", "log1p", "sqrt",
    "cbrt", "abs", "sign", "floor", "ceil", "round", "radians", "degrees",
)  # fmt: skip

# The function and its number of arguments; None for two or more.
FUNCTIONS: dict[str, tuple[Callable[..., Any], int | None]] = {
    **{name: (getattr(np, name), 1) for name in _ONE_ARGUMENT},
    **{name: (getattr(np, name), 2) for name in ("atan2", "arctan2", "hypot", "pow")},
    "ln": (np.log, 1),
    "erf": (np.vectorize(math.erf, otypes=[float]), 1),
    **dict.fromkeys(("min", "minimum"), (lambda *values: reduce(np.minimum, values), None)),
    **dict.fromkeys(("max", "maximum"), (lambda *values: reduce(np.maximum, values), None)),
    "clip": (np.clip, 3),
    "where": (lambda condition, yes, no: np.where(condition != 0, yes, no), 3),
    "linspace": (np.linspace, 3),
}

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Mod: np.mod,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}

_TOKEN = re.compile(r"(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|[^\W\d][\w.]*")


def unknown(kind: str, name: str, known: Collection[str]) -> str:
    """A message for a name that is not among the `known` ones."""
    return f"unknown {kind} `{name}`; {suggestion(name, known)}"


class Expression:
    """A formula of the `known` names, of which it reads `names`."""

    def __init__(self, text: str, known: Collection[str]) -> None:
        if len(text) > MAX_LENGTH:
            raise StudyError(f"a formula holds at most {MAX_LENGTH} characters; use a python model")
        self.names: set[str] = set()
        self.length = 0
        """That of the curve that its `linspace` makes; 0 without one."""
        self._known = known
        self._words: list[str] = []
        self._text = " ".join(text.split())
        # Python sees only aliases, so that its keywords can be variables.
        source = _TOKEN.sub(self._alias, self._text).replace("^", "**")
        try:
            if set(source) & set("#'\"\\"):
                raise SyntaxError("quotes and comments are not allowed")
            tree = ast.parse(source, mode="eval")
        except (SyntaxError, ValueError) as error:
            raise self._error(f"not a formula ({getattr(error, 'msg', error)})") from None
        except (RecursionError, MemoryError):
            raise self._too_deep() from None
        self.evaluate = self._compile(tree.body, 0)

    def _alias(self, token: re.Match[str]) -> str:
        if token["number"]:
            return f"{token[0]} "
        self._words.append(token[0])
        return f"_{len(self._words) - 1}"

    def _error(self, cause: str) -> StudyError:
        shown = self._text if len(self._text) < 70 else f"{self._text[:66]} ..."
        return StudyError(f"in `{shown}`: {cause}")

    def _too_deep(self) -> StudyError:
        return self._error(f"nested more than {MAX_DEPTH} deep; name its parts under `define`")

    def _compile(self, node: ast.expr, depth: int) -> Evaluator:
        if depth > MAX_DEPTH:
            raise self._too_deep()
        function: Callable[..., Any]
        match node:
            case ast.Constant(value=int() | float() as number):
                constant = np.float64(str(number))
                return lambda _: constant
            case ast.Name(id=alias):
                return self._name(self._words[int(alias[1:])])
            case ast.UnaryOp(op=sign, operand=operand) if type(sign) in _OPERATORS:
                function, arguments = _OPERATORS[type(sign)], [operand]
            case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _OPERATORS:
                function, arguments = _OPERATORS[type(operator)], [left, right]
            case ast.Compare(left=left, ops=operators, comparators=others):
                function, arguments = _comparison(operators), [left, *others]
            case ast.Call(func=ast.Name(id=alias), args=arguments, keywords=[]):
                function = self._function(self._words[int(alias[1:])], arguments)
            case _:
                raise self._error(
                    "only numbers, variables, + - * / ** %, comparisons and functions are allowed"
                )
        parts = [self._compile(argument, depth + 1) for argument in arguments]
        return lambda values: function(*[part(values) for part in parts])

    def _name(self, name: str) -> Evaluator:
        if name in self._known:
            self.names.add(name)
            return lambda values: values[name]
        if name == "pi":
            return lambda _: np.float64(np.pi)
        raise self._error(unknown("variable", name, self._known))

    def _function(self, name: str, arguments: list[ast.expr]) -> Callable[..., Any]:
        if name not in FUNCTIONS:
            raise self._error(unknown("function", name, FUNCTIONS))
        function, count = FUNCTIONS[name]
        if len(arguments) != (count or max(2, len(arguments))):
            raise self._error(
                f"`{name}` takes {count or '2 or more'} argument(s), not {len(arguments)}"
            )
        if name != "linspace":
            return function
        length = getattr(arguments[2], "value", None)
        if not isinstance(length, int) or not 2 <= length <= MAX_CURVE:
            raise self._error(f"`linspace` ends with a whole number from 2 to {MAX_CURVE}")
        if self.length not in (0, length):
            raise self._error("its curves differ in length")
        self.length = length
        steps = np.linspace(0.0, 1.0, length)
        return lambda start, stop, _: start + (stop - start) * steps


def _comparison(operators: list[ast.cmpop]) -> Callable[..., Any]:
    """1 where a chain such as `0 < x < 1` holds, else 0."""
    tests = [_OPERATORS[type(operator)] for operator in operators]
    return lambda *values: reduce(
        np.multiply, (test(a, b) for test, a, b in zip(tests, values, values[1:])), np.float64(1)
    )


class Scope:
    """The variables, and the named formulas that build on them and on one another."""

    def __init__(self, variables: Collection[str], define: Mapping[str, str]) -> None:
        self._defined: dict[str, Expression] = {}
        self._reads = {name: {name} for name in variables}
        self._texts = define
        for name, text in define.items():
            if name in variables:
                raise StudyError(f"`{name}` is a variable; choose another name", ("define", name))
            try:
                self._defined[name] = self.parse(text)
            except StudyError as error:
                raise error.within("define", name) from None
            self._reads[name] = {name} | self._closure([self._defined[name]])

    def parse(self, text: str) -> Expression:
        expression = Expression(text, self._reads)
        parts = [self._defined[name] for name in expression.names if name in self._defined]
        lengths = {part.length for part in (expression, *parts)} - {0}
        if len(lengths) > 1:
            raise StudyError(f"`{text}` joins curves of different lengths; give them one length")
        expression.length = max(lengths, default=0)
        return expression

    def _closure(self, expressions: Collection[Expression]) -> set[str]:
        return {read for e in expressions for name in e.names for read in self._reads[name]}

    def needs(self, expressions: Collection[Expression]) -> tuple[list[str], dict[str, str]]:
        """The variables and the definitions that some expressions rest on."""
        names = self._closure(expressions)
        define = {name: text for name, text in self._texts.items() if name in names}
        return sorted(names - set(define)), define

    def evaluate(self, expressions: Collection[Expression], values: Mapping[str, Any]) -> list[Any]:
        """An impossible operation gives NaN or infinity, never an exception."""
        values = dict(values)
        with np.errstate(all="ignore"):
            for name, expression in self._defined.items():
                values[name] = expression.evaluate(values)
            return [expression.evaluate(values) for expression in expressions]
