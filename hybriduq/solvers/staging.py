"""Filling a run's folder, and emptying it again."""

import shutil
from collections.abc import Collection, Mapping
from contextlib import suppress
from fnmatch import fnmatch
from pathlib import Path

from hybriduq.common.arrays import Tree
from hybriduq.solvers import decks
from hybriduq.solvers.expressions import Scope
from hybriduq.solvers.sources import verify
from hybriduq.solvers.templates import Template, codec, decode


def parse_template(definition: Tree, name: str, scope: Scope) -> Template:
    """The template that becomes the file `name`."""
    source, delimiters = definition["templates"][name], definition["delimiters"]
    if "text" in source:
        return Template(source["text"], scope, delimiters)
    path = Path(source["path"])
    text = decode(path.read_bytes())
    if definition["kind"] in ("abaqus", "calculix"):
        text = decks.with_staged_includes(text)
    if definition["kind"] == "abaqus":
        text = decks.for_abaqus(text, definition["names"], delimiters)
    elif definition["kind"] == "calculix":
        text = decks.for_calculix(text, definition["names"], delimiters, definition["parameters"])
    return Template(text, scope, delimiters, path.name)


def write_templates(
    definition: Tree, scope: Scope, values: Mapping[str, float], folder: Path
) -> None:
    for name, source in definition["templates"].items():
        if "path" in source:
            verify(source)
        text = parse_template(definition, name, scope).render(values)
        target = folder / name
        target.parent.mkdir(parents=True, exist_ok=True)
        if "path" in source:
            target.write_bytes(text.encode(*codec(Path(source["path"]).read_bytes())))
            _copy_execute_bit(Path(source["path"]), target)
        else:
            target.write_bytes(text.encode())


def copy_files(sources: Mapping[str, dict[str, str]], folder: Path) -> None:
    for name, source in sources.items():
        path, target = Path(source["path"]), folder / name
        target.parent.mkdir(parents=True, exist_ok=True)
        with suppress(FileNotFoundError):  # `verify` says it better.
            shutil.copyfile(path, target)
            _copy_execute_bit(path, target)
        verify(source, target)


def _copy_execute_bit(source: Path, target: Path) -> None:
    if executable := source.stat().st_mode & 0o111:
        target.chmod(target.stat().st_mode | executable)


def list_files(folder: Path) -> list[str]:
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


def prune(
    folder: Path, patterns: Collection[str], limit_mb: float | None, needed: Collection[str]
) -> None:
    """Keep the files that match a pattern, up to a total size. The `needed` ones go last."""
    sizes = {}
    for name in list_files(folder):
        if any(name == pattern or fnmatch(name, pattern) for pattern in patterns):
            sizes[name] = (folder / name).lstat().st_size
        else:
            (folder / name).unlink()
    for name in sorted(sizes, key=lambda name: (name in needed, -sizes[name])):
        if limit_mb is None or sum(sizes.values()) <= limit_mb * 1e6:
            break
        (folder / name).unlink()
        del sizes[name]
    if not sizes:
        shutil.rmtree(folder, ignore_errors=True)
