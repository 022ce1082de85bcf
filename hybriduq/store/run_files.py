"""The HDF5 file that holds one run, or one batch of a cheap model.

It has few objects, read through h5py's low-level calls, so that thousands of files open quickly.
"""

import io
import json
import os
from contextlib import closing
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import IO, Any, cast
from urllib.parse import quote

import h5py
import numpy as np

from hybriduq import __version__
from hybriduq.common import Array, RunError, Tree
from hybriduq.common.atomic import write_atomically
from hybriduq.solvers.run_field import RunField
from hybriduq.store.stored_arrays import StoredArray, damaged

FORMAT_VERSION = 1

# Fields, and curves longer than this, stay on disk until they are used.
LONGEST_HELD = 2000
_HEAD_BYTES = 65_536
_FIELD_ARRAYS = ("values", "times", "rows")


@dataclass(frozen=True)
class Record:
    inputs: Array
    """(n, k): the variables that the model reads, sorted by name."""
    seconds: Array
    values: dict[str, Array] = field(default_factory=dict)
    """(n,) or (n, length), by the key of the rule that read them."""
    error: str = ""
    """Why the solver failed."""
    unread: dict[str, str] = field(default_factory=dict)
    """Why a rule found no value, by its key."""
    log_tail: str = ""
    files: list[str] = field(default_factory=list)
    """What the solver left in the run's folder, kept or not."""
    timeout: float | None = None
    """The time limit that ended the run, if one did."""
    retries: int = 0
    """The further attempts that it was allowed."""
    retry: bool = False
    """Whether a failure in it is to be solved again."""
    revisions: dict[str, int] = field(default_factory=dict)
    """That of the reader which gave each key its value, or its entry in `unread`."""
    cautions: dict[str, list[str]] = field(default_factory=dict)
    """What is doubtful about a value, by its key."""
    fields: dict[str, RunField] = field(default_factory=dict)
    """What lies behind a value that was read from a file, by its key."""


_NOTES = [f.name for f in fields(Record) if f.name not in ("inputs", "seconds", "values", "fields")]


def write_record(path: Path, record: Record, about: Tree) -> None:
    """`about` describes the model, for people who open the file."""
    notes = {name: getattr(record, name) for name in _NOTES}
    notes |= {"format_version": FORMAT_VERSION, "keys": list(record.values)}
    notes["fields"] = {key: _field_notes(own) for key, own in record.fields.items()}
    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        file.attrs.update(format="hybriduq run", format_version=FORMAT_VERSION, **about)
        file.attrs["version"] = __version__
        file["notes"] = np.bytes_(json.dumps(notes))
        file["inputs"] = np.asarray(record.inputs, dtype=float)
        file["seconds"] = np.asarray(record.seconds, dtype=float)
        for key, values in record.values.items():
            file[_dataset(key)] = np.asarray(values, dtype=float)
        for key, own in record.fields.items():
            for part in notes["fields"][key]["shapes"]:
                packed = {"compression": "gzip", "shuffle": True} if part == "rows" else {}
                data = np.asarray(getattr(own, part))
                file.create_dataset(f"{_dataset(key, 'fields')}/{part}", data=data, **packed)
    write_atomically(path, image.getvalue())


def _field_notes(own: RunField) -> Tree:
    notes = {name: part for name, part in vars(own).items() if name not in _FIELD_ARRAYS}
    arrays = {name: getattr(own, name) for name in _FIELD_ARRAYS}
    return notes | {"shapes": {name: one.shape for name, one in arrays.items() if one is not None}}


class RecordReader:
    """Parses a file again only if it has changed."""

    def __init__(self) -> None:
        self._parsed: dict[Path, tuple[tuple[int, ...], Record]] = {}

    def __call__(self, path: Path) -> Record:
        with path.open("rb") as stream:
            head = stream.read(_HEAD_BYTES)
            mark: tuple[int, ...] = (hash(head),)
            if len(head) == _HEAD_BYTES:  # It is only ever replaced, never written to.
                status = os.fstat(stream.fileno())
                mark += (status.st_ino, status.st_size, status.st_mtime_ns)
            if path not in self._parsed or self._parsed[path][0] != mark:
                self._parsed[path] = mark, _parse(path, head, stream)
        return self._parsed[path][1]


def _parse(path: Path, head: bytes, stream: IO[bytes]) -> Record:
    """From memory, or through a Python file, HDF5 takes no file lock."""
    try:
        if len(head) < _HEAD_BYTES:
            with closing(h5py.h5f.open_file_image(head)) as image:
                return _record(path, image)
        with h5py.File(stream, "r") as file:
            return _record(path, file.id)
    except (OSError, KeyError, ValueError) as error:
        raise damaged(path, error) from None


def _record(path: Path, file: h5py.h5f.FileID) -> Record:
    notes = json.loads(_read(h5py.h5d.open(file, b"notes"), text=True).item())
    if notes["format_version"] > FORMAT_VERSION:
        raise RunError(f"{path}: written by a later hybriduq; upgrade to open it")
    values = {}
    for key in notes["keys"]:
        dataset = h5py.h5d.open(file, _dataset(key).encode())
        long = dataset.shape[1:] > (LONGEST_HELD,)
        values[key] = _stored(path, _dataset(key), dataset.shape) if long else _read(dataset)
    found = {}
    for key, own in notes.get("fields", {}).items():
        group, shapes = _dataset(key, "fields"), own.pop("shapes")
        arrays = {part: _stored(path, f"{group}/{part}", shape) for part, shape in shapes.items()}
        found[key] = RunField(**own | arrays)
    inputs, seconds = (_read(h5py.h5d.open(file, name)) for name in (b"inputs", b"seconds"))
    others = {name: notes[name] for name in _NOTES if name in notes}
    return Record(inputs, seconds, values, fields=found, **others)


def _stored(path: Path, name: str, shape: Any) -> Array:
    return cast(Array, StoredArray(path, name, tuple(shape)))


def _dataset(key: str, group: str = "outputs") -> str:
    return f"{group}/{quote(key, safe='@# ').replace('.', '%2E') or '%'}"


def _read(dataset: h5py.h5d.DatasetID, text: bool = False) -> Array:
    array = np.empty(dataset.shape, dataset.dtype if text else float)
    dataset.read(h5py.h5s.ALL, h5py.h5s.ALL, array)
    return array
