"""The names of files and folders that a Tcl or Python script spells out."""

import ast
import re
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path

from hybriduq.solvers.assignments.python import parse

ANY = "\0"
"""Stands for a part of a name that the script works out."""

_TCL_COMMENT = re.compile(r"(?m)(?:^|;)[ \t]*#.*")
_TCL_VARIABLE = re.compile(r"\$(?:\{([^}]*)\}|([\w:]+)(?:\([^)]*\))?)")
_TCL_WRITES = re.compile(r'\b(?:recorder|logFile|print)\b.*|\bopen +(?:"[^"]*"|\S+) +"?[wa]')
_PYTHON_WRITES = re.compile(r"recorder|logFile|printModel|save\w*|to_\w+|write_\w+|dump")


@dataclass
class Mentions:
    """Each is one part of a path."""

    read: set[str] = field(default_factory=set)
    written: set[str] = field(default_factory=set)

    def add(self, name: str, text: str) -> None:
        read, written = _python(text) if name.lower().endswith(".py") else _tcl(text)
        self.read |= parts(read)
        self.written |= parts(written)

    def names_folder(self, name: str) -> bool:
        return _matches(name, self.read | self.written, ending="")

    def reads_file(self, name: str) -> bool:
        path = Path(name)
        by_stem = path.stem in self.read and bool({path.suffix, ANY + path.suffix} & self.read)
        return (by_stem or _matches(name, self.read)) and not _matches(name, self.written)


def parts(words: list[str]) -> set[str]:
    return {part for word in words for part in re.split(r"[/\\]", word) if part}


def _matches(name: str, words: set[str], ending: str = r"\.\w+") -> bool:
    """A name that is worked out needs a known `ending`, and more than that to go by."""
    known = [word for word in words if re.search(rf"{ending}\Z", word)]
    patterns = [w for w in known if "*." in w or (ANY in w and re.search(r"\w", w.split(".")[0]))]
    return name in words or any(fnmatchcase(name, w.replace(ANY, "*")) for w in patterns)


def _tcl(text: str) -> tuple[list[str], list[str]]:
    def words(line: str) -> list[str]:
        line = _TCL_VARIABLE.sub(ANY, line)
        return [*re.findall(r'[^\s"{}\[\];]+', line), *re.findall(r'["{]([^"{}]*)["}]', line)]

    lines = re.split(r"[\n;]", re.sub(r"\\\r?\n", " ", _TCL_COMMENT.sub("", text)))
    writes = [found[0] for line in lines if (found := _TCL_WRITES.search(line))]
    through = {"".join(name) for line in writes for name in _TCL_VARIABLE.findall(line)}
    writes += [
        line for line in lines if line.split()[:1] == ["set"] and {*line.split()[1:2]} & through
    ]
    reads = [line for line in lines if line.split()[:1] != ["puts"]]
    return [w for line in reads for w in words(line)], [w for line in writes for w in words(line)]


def _python(text: str) -> tuple[list[str], list[str]]:
    tree = parse(re.sub("[\udc80-\udcff\ufeff]", "", text))
    read, written, through = _strings(tree), [], set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            dotted = [getattr(node, "module", None) or "", *(alias.name for alias in node.names)]
            names = [name for module in dotted for name in module.split(".")]
            read += [*names, *(f"{name}.py" for name in names)]
        elif isinstance(node, ast.Call) and (target := _written_by(node)):
            written += [word for part in target for word in _strings(part)]
            through |= {n.id for part in target for n in ast.walk(part) if isinstance(n, ast.Name)}
    for node in ast.walk(tree):
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) in through:
            written += _strings(node.value)
    return read, written


def _written_by(call: ast.Call) -> list[ast.expr]:
    """The arguments that may name a file which the call writes."""
    name = _called(call)
    if name == "open":
        # As a method of a path, its first argument is the mode.
        owner = [call.func.value] if isinstance(call.func, ast.Attribute) else []
        modes = [*call.args[:2], *(key.value for key in call.keywords if key.arg == "mode")]
        writes = any(re.fullmatch("'[wax][bt+]*'", ast.unparse(mode)) for mode in modes)
        return [*owner, *call.args[:1]] if writes else []
    if name.startswith("write_") and isinstance(call.func, ast.Attribute):
        return [call.func.value]
    return call.args[: None if name == "recorder" else 1] if _PYTHON_WRITES.fullmatch(name) else []


def _called(call: ast.Call) -> str:
    return getattr(call.func, "attr", None) or getattr(call.func, "id", "")


def _strings(node: ast.AST) -> list[str]:
    """Those that it holds, but for docstrings and messages."""
    match node:
        case ast.Expr(value=ast.Constant()):
            return []
        case ast.Call() if _called(node) == "print":
            return [w for part in node.args if isinstance(part, ast.Call) for w in _strings(part)]
    own = [_spelt(node)] if isinstance(node, ast.Constant | ast.JoinedStr | ast.BinOp) else []
    return own + [word for child in ast.iter_child_nodes(node) for word in _strings(child)]


def _spelt(node: ast.AST) -> str:
    match node:
        case ast.Constant(value=str(text)):
            return re.sub(r"%[\d.]*[sdif]|\{[^{}]*\}", ANY, text)
        case ast.JoinedStr(values=values):
            return "".join(map(_spelt, values))
        case ast.BinOp(left=left, op=ast.Add(), right=right):
            return _spelt(left) + _spelt(right)
    return ANY
