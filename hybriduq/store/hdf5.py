"""Nested dicts and lists as plain HDF5, which any HDF5 reader can browse.

A dict is a group, and an array, number, boolean or text is a dataset. What HDF5 has no type for is
marked by the attribute `python`: see "Layout of every file" in docs/results.md.
"""

import io
import math
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any, BinaryIO
from urllib.parse import unquote

import h5py
import numpy as np

from hybriduq.common import RunError, Tree
from hybriduq.common.atomic import atomic_file

FORMAT_VERSION = 1
MARK = "python"


def write_tree(path: Path | str, tree: Tree, provenance: Tree | None = None) -> None:
    """Write `tree` atomically. `provenance` becomes its entry of that name."""
    with atomic_file(Path(path)) as stream:
        sink = _Sink(stream)
        with h5py.File(sink, "w", track_order=True) as file:
            file.attrs["format"] = "hybriduq"
            file.attrs["format_version"] = FORMAT_VERSION
            _write_entries(file, tree if provenance is None else {**tree, "provenance": provenance})
        if sink.error:
            raise sink.error


class _Sink(io.RawIOBase):
    """The file as HDF5 sees it, which then takes no lock and needs no copy in memory.

    HDF5 cannot close a file after an error, so one such as a full disk is held back until it has.
    """

    def __init__(self, stream: BinaryIO) -> None:
        self._stream, self._position = stream, 0
        self.error: OSError | None = None

    def _at_position(self, action: Callable[[Any], object], argument: Any) -> None:
        if not self.error:
            try:
                self._stream.seek(self._position)
                action(argument)
            except OSError as error:
                self.error = error

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset  # HDF5 asks for the end only while the file is empty.
        return offset

    def tell(self) -> int:
        return self._position

    def truncate(self, size: int | None = None) -> int:
        self._at_position(self._stream.truncate, size)
        return size or 0

    def write(self, content: Any) -> int:
        self._at_position(self._stream.write, content)
        self._position += len(content)
        return len(content)

    def readinto(self, buffer: Any) -> int:
        self._at_position(self._stream.readinto, buffer)  # type: ignore[attr-defined]
        if self.error:
            raise self.error
        self._position += len(buffer)
        return len(buffer)


def read_tree(path: Path | str, only: Collection[str] | None = None) -> Tree:
    """The tree in a file, or `only` some of its top entries. Tuples come back as lists."""
    with Path(path).open("rb") as stream:
        try:
            with h5py.File(stream, "r") as file:
                _check_version(path, file.attrs.get("format_version"))
                return _read_entries(file, only)
        except OSError as error:
            raise RunError(
                f"{path}: not a readable HDF5 file ({error}); check the path, or restore it"
            ) from None


def _check_version(path: Path | str, version: int | None) -> None:
    if version is None:
        raise RunError(f"{path}: not written by hybriduq")
    if version > FORMAT_VERSION:
        raise RunError(
            f"{path}: written in format {version}, and this hybriduq reads up to "
            f"{FORMAT_VERSION}; upgrade hybriduq to open it"
        )


def _write_entries(group: h5py.Group, entries: Mapping[str, Any]) -> None:
    for key, value in entries.items():
        if not isinstance(key, str):
            raise TypeError(f"{group.name}: the key {key!r} is not text")
        _write(group, _escape(key), value)


def _escape(key: str) -> str:
    """HDF5 reads `/` and `.` as paths, and has no empty name."""
    name = key.replace("%", "%25").replace("/", "%2F").replace("\0", "%00")
    return {".": "%2E", "": "%"}.get(name, name)


def _write(parent: h5py.Group, name: str, value: Any) -> None:
    if isinstance(value, Mapping):
        _write_entries(parent.create_group(name, track_order=True), value)
        return
    data, mark = _encode(value)
    if data is None:
        node = parent.create_group(name, track_order=True)
        for index, item in enumerate(value):
            _write(node, str(index), item)
    else:
        node = parent.create_dataset(name, data=data, track_times=False)
    if mark:
        node.attrs[MARK] = mark


def _encode(value: Any) -> tuple[Any, str]:
    """A dataset's content and its mark; no content for a list that needs a group."""
    if value is None:
        return h5py.Empty("f8"), ""
    if isinstance(value, str):
        if _is_plain(value):
            return str(value), ""
        return np.frombuffer(value.encode("utf-8", "surrogatepass"), np.uint8), "text"
    if isinstance(value, int) and value.bit_length() > 63:
        return str(value), "integer"
    if isinstance(value, np.ndarray) and value.dtype.kind == "U":
        return value.astype(h5py.string_dtype()), ""
    if isinstance(value, bool | int | float | np.number | np.bool_ | np.ndarray):
        return value, ""
    if isinstance(value, list | tuple):
        return _encode_list(value)
    raise TypeError(f"cannot store a {type(value).__name__} in HDF5")


def _encode_list(items: list[Any] | tuple[Any, ...]) -> tuple[Any, str]:
    if all(isinstance(item, float) for item in items):
        return np.array(items, dtype=float), "list"
    if all(isinstance(item, bool | np.bool_) for item in items):
        return np.array(items), "list"
    if all(_is_small_integer(item) for item in items):
        return np.array(items, dtype=np.int64), "list"
    if all(isinstance(item, str) and _is_plain(item) for item in items):
        return np.array([str(item) for item in items], dtype=h5py.string_dtype()), "list"
    if all(item is None or (isinstance(item, float) and not math.isnan(item)) for item in items):
        return np.array(items, dtype=float), "list with gaps"
    return None, "list"


def _is_small_integer(item: Any) -> bool:
    return (type(item) is int or isinstance(item, np.integer)) and int(item).bit_length() <= 63


def _is_plain(text: str) -> bool:
    """HDF5 strings hold no NUL, nor the stray bytes that a solver's log or a path may have."""
    return "\0" not in text and text.encode("utf-8", "replace").decode() == text


def _read_entries(group: h5py.Group, only: Collection[str] | None = None) -> Tree:
    keys = {"" if name == "%" else unquote(name): name for name in group}
    return {key: _read(group[name]) for key, name in keys.items() if only is None or key in only}


def _read(node: h5py.Group | h5py.Dataset) -> Any:
    mark = node.attrs[MARK] if h5py.h5a.get_num_attrs(node.id) and MARK in node.attrs else ""
    if isinstance(node, h5py.Group):
        return [_read(node[str(i)]) for i in range(len(node))] if mark else _read_entries(node)
    if node.shape is None:
        return None
    text = node.dtype.kind == "O"
    data = node.asstr()[()] if text else node[()]
    if mark == "list":
        return data.tolist()
    if mark == "list with gaps":
        return [None if math.isnan(item) else item for item in data.tolist()]
    if mark == "text":
        return data.tobytes().decode("utf-8", "surrogatepass")
    if mark == "integer":
        return int(data)
    if node.shape == ():
        return data if text else data.item()
    return data.astype(str) if text else data
