"""The user's files, known by their content."""

import ast
import hashlib
import json
from pathlib import Path
from typing import Any

from hybriduq.common import Place, RunError, StudyError, Tree


def digest(value: Any) -> str:
    """A short hash of plain data."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:20]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def locate(folder: Path, name: str, place: Place, folder_too: bool = False) -> Path:
    """The file that a study names, relative to its `folder`."""
    path = (folder / Path(name).expanduser()).absolute()
    if path.is_file() or (folder_too and path.is_dir()):
        return path
    cause = "is a folder, not a file" if path.is_dir() else "does not exist"
    raise StudyError(f"`{name}` {cause}; paths are relative to {folder}", place)


def members(path: Path, name: str) -> dict[str, Path]:
    """A file under `name`, or the files of a folder below it."""
    if not path.is_dir():
        return {name: path}
    found = {file.relative_to(path): file for file in sorted(path.rglob("*")) if file.is_file()}
    return {
        (name / below).as_posix(): file
        for below, file in found.items()
        if not {"__pycache__", ".git"}.intersection(below.parts)
    }


def pin(path: Path) -> dict[str, str]:
    """A file as it is now."""
    try:
        return {"path": str(path), "digest": file_digest(path)}
    except OSError as error:
        raise StudyError(f"cannot read {path}: {error.strerror}") from None


def contents(sources: Tree) -> dict[str, str]:
    """What identifies each pinned file or generated text, wherever it lies."""
    return {name: source.get("digest") or source["text"] for name, source in sources.items()}


def verify(source: Tree, copy: Path | None = None) -> None:
    """Refuse a pinned file, or a `copy` of it, that would run under another content's hash."""
    path = copy or Path(source["path"])
    if not path.is_file() or file_digest(path) != source["digest"]:
        raise RunError(
            f"{source['path']} has changed since the study started. "
            "Start the study again to use it as it is now"
        )


def pin_with_imports(script: Path) -> Tree:
    """A Python file and the modules beside it that it imports, by path from its folder."""
    found = {script.name: pin(script)}
    waiting = [script]
    while waiting:
        try:
            nodes = list(ast.walk(ast.parse(waiting.pop().read_bytes())))
        except (SyntaxError, ValueError):
            continue  # Running it will say so.
        modules = [a.name for node in nodes if isinstance(node, ast.Import) for a in node.names]
        modules += [node.module or "" for node in nodes if isinstance(node, ast.ImportFrom)]
        for top in {module.partition(".")[0] for module in modules} - {""}:
            paths = [script.with_name(f"{top}.py")]
            if (script.parent / top / "__init__.py").is_file():
                paths = sorted((script.parent / top).rglob("*.py"))
            for path in paths:
                name = path.relative_to(script.parent).as_posix()
                if path.is_file() and name not in found:
                    found[name] = pin(path)
                    waiting.append(path)
    return found
