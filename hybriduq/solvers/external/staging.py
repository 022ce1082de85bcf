"""Filling a run's folder, and emptying it again."""

import shutil
from collections.abc import Collection
from contextlib import suppress
from fnmatch import fnmatch
from pathlib import Path

from hybriduq.common import Tree
from hybriduq.solvers.external.templates import codec, template_text
from hybriduq.solvers.sources import verify


def write_template(source: Tree, text: str, target: Path) -> None:
    """Write a filled template with the encoding and the execute bit of its `source`."""
    path = Path(source["path"]) if "path" in source else None
    target.parent.mkdir(parents=True, exist_ok=True)
    original = path.read_bytes() if path and "recoded" not in source else b""
    target.write_bytes(text.encode(*codec(original)))
    if path:
        _copy_execute_bit(path, target)


def copy_files(sources: Tree, folder: Path) -> None:
    for name, source in sources.items():
        path, target = Path(source["path"]), folder / name
        target.parent.mkdir(parents=True, exist_ok=True)
        with suppress(FileNotFoundError):  # `verify` says it better.
            shutil.copyfile(path, target)
            _copy_execute_bit(path, target)
        verify(source, target)
        if "recoded" in source:
            write_template(source, template_text(source | {"path": str(target)}), target)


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
