"""The assignments of a Python script, outside its functions and classes."""

import ast
import re
import warnings
from collections.abc import Iterator
from itertools import accumulate

from hybriduq.solvers.assignments.slots import Slot

_SCOPES = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)


def parse(text: str) -> ast.Module:
    """Empty if it is no Python; running it will say so."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return ast.parse(text)
        except (SyntaxError, ValueError):
            return ast.Module([], [])


def find_slots(text: str) -> Iterator[Slot]:
    mark = len(text) - len(text := text.removeprefix("\ufeff"))
    # The parser counts columns in bytes, and refuses those of a legacy encoding.
    text = re.sub("[\udc80-\udcff]", "x", text)
    lines = re.findall(r"[^\r\n]*(?:\r\n|\r|\n|$)", text)
    starts = [0, *accumulate(map(len, lines))]

    def offset(line: int | None, column: int | None) -> int:
        index = (line or 1) - 1
        return mark + starts[index] + len(lines[index].encode()[:column].decode())

    for target, value, top_level in _assignments(parse(text).body, True):
        start = offset(value.lineno, value.col_offset)
        stop = offset(value.end_lineno, value.end_col_offset)
        if isinstance(target, ast.Name):
            yield Slot(target.id, start, stop, top_level)
        elif isinstance(target, ast.Attribute):  # It may be another module's.
            yield Slot(target.attr, start, stop, top_level=False)


def _assignments(body: list[ast.stmt], top: bool) -> Iterator[tuple[ast.expr, ast.expr, bool]]:
    for node in body:
        match node:
            case ast.Assign(targets=[ast.Tuple(elts=names)], value=ast.Tuple(elts=values)):
                if len(names) == len(values):
                    yield from ((name, value, top) for name, value in zip(names, values))
            case ast.Assign(targets=[target], value=value):
                yield target, value, top
            case ast.AnnAssign(target=target, value=value) if value:
                yield target, value, top
            case ast.If(test=test) if re.fullmatch("__name__ == '__main__'", ast.unparse(test)):
                yield from _assignments(node.body, top)
            case _ if not isinstance(node, _SCOPES):
                for part in ("body", "orelse", "finalbody"):
                    yield from _assignments(getattr(node, part, []), False)
