"""The assignments of a Python script, outside its functions and classes."""

import ast
import re
import symtable
import warnings
from collections.abc import Iterator
from itertools import accumulate

from hybriduq.solvers.assignments.slots import Slot

_SCOPES = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
_BY_STRING = {"eval", "exec", "globals", "locals", "vars", "getattr", "__dict__"}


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

    def span(value: ast.expr) -> tuple[int, int]:
        start = offset(value.lineno, value.col_offset)
        return start, offset(value.end_lineno, value.end_col_offset)

    tree = parse(text)
    for target, value, top_level in _assignments(tree.body, True):
        if isinstance(target, ast.Name):
            yield Slot(target.id, *span(value), top_level)
        elif isinstance(target, ast.Attribute):  # It may be another module's.
            yield Slot(target.attr, *span(value), top_level=False)
    for function in (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)):
        shared = {n for node in function.body if isinstance(node, ast.Global) for n in node.names}
        for target, value, _ in _assignments(function.body, False):
            if isinstance(target, ast.Name) and target.id in shared:
                yield Slot(target.id, *span(value), top_level=False, deferred=True)


def names_used(text: str) -> set[str]:
    """The names of a module, its own or another's, that it may read."""
    text = re.sub("[\udc80-\udcff]", "x", text.removeprefix("\ufeff"))
    words = set(re.findall(r"\w+", text))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            scopes = [symtable.symtable(text, "", "exec")]
        except (SyntaxError, ValueError):
            return words
    used: set[str] = set()
    for scope in scopes:
        scopes += scope.get_children()
        own = [one for one in scope.get_symbols() if one.is_referenced()]
        # In the body of a class, a local name falls back on the module's.
        shared = scope.get_type() != "function"
        used |= {one.get_name() for one in own if shared or one.is_global()}
    for node in ast.walk(parse(text)):
        if isinstance(node, ast.Attribute | ast.alias):
            used.add(node.attr if isinstance(node, ast.Attribute) else node.name)
    return words if used & _BY_STRING else used


def _unpacked(targets: list[ast.expr]) -> list[ast.expr]:
    return [
        one
        for target in targets
        for one in (_unpacked(target.elts) if isinstance(target, ast.Tuple) else [target])
    ]


def _assignments(body: list[ast.stmt], top: bool) -> Iterator[tuple[ast.expr, ast.expr, bool]]:
    for node in body:
        match node:
            case ast.Assign(targets=[ast.Tuple(elts=names)], value=ast.Tuple(elts=values)):
                if len(names) == len(values):
                    yield from ((name, value, top) for name, value in zip(names, values))
            case ast.Assign(targets=[ast.Name() as target], value=value):
                yield target, value, top
            case ast.Assign(targets=targets, value=value):  # The value is not one name's own.
                yield from ((one, value, False) for one in _unpacked(targets))
            case ast.For(target=target, iter=values):
                yield from ((one, values, False) for one in _unpacked([target]))
                yield from _assignments(node.body + node.orelse, False)
            case ast.AnnAssign(target=target, value=value) if value:
                yield target, value, top
            case ast.If(test=test) if re.fullmatch("__name__ == '__main__'", ast.unparse(test)):
                yield from _assignments(node.body, top)
            case _ if not isinstance(node, _SCOPES):
                for part in ("body", "orelse", "finalbody"):
                    yield from _assignments(getattr(node, part, []), False)
