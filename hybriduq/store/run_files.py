"""The HDF5 file that holds one run, or one batch of a cheap model.

It has few objects, read through h5py's low-level calls, so that thousands of files open quickly.
"""

import io
import json
from contextlib import closing
from dataclasses import dataclass, field, fields
from pathlib import Path
from urllib.parse import quote

import h5py
import numpy as np

from hybriduq import __version__
from hybriduq.common import Array, RunError, Tree
from hybriduq.common.atomic import write_atomically

FORMAT_VERSION = 1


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


_NOTES = [f.name for f in fields(Record) if f.name not in ("inputs", "seconds", "values")]


def write_record(path: Path, record: Record, about: Tree) -> None:
    """`about` describes the model, for people who open the file."""
    notes = {name: getattr(record, name) for name in _NOTES}
    notes |= {"format_version": FORMAT_VERSION, "keys": list(record.values)}
    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        file.attrs.update(format="hybriduq run", format_version=FORMAT_VERSION, **about)
        file.attrs["version"] = __version__
        file["notes"] = np.bytes_(json.dumps(notes))
        file["inputs"] = np.asarray(record.inputs, dtype=float)
        file["seconds"] = np.asarray(record.seconds, dtype=float)
        for key, values in record.values.items():
            file[_dataset(key)] = np.asarray(values, dtype=float)
    write_atomically(path, image.getvalue())


class RecordReader:
    """Parses a file again only if its content has changed."""

    def __init__(self) -> None:
        self._parsed: dict[Path, tuple[int, Record]] = {}

    def __call__(self, path: Path) -> Record:
        content = path.read_bytes()  # From memory, HDF5 takes no file lock.
        if path not in self._parsed or self._parsed[path][0] != hash(content):
            self._parsed[path] = hash(content), _parse(path, content)
        return self._parsed[path][1]


def _parse(path: Path, content: bytes) -> Record:
    try:
        with closing(h5py.h5f.open_file_image(content)) as file:
            notes = json.loads(_read(file, "notes", text=True).item())
            if notes["format_version"] > FORMAT_VERSION:
                raise RunError(f"{path}: written by a later hybriduq; upgrade to open it")
            values = {key: _read(file, _dataset(key)) for key in notes["keys"]}
            inputs, seconds = _read(file, "inputs"), _read(file, "seconds")
    except (OSError, KeyError, ValueError) as error:
        raise RunError(f"{path}: damaged ({error}); move it away to repeat that run") from None
    return Record(
        inputs, seconds, values, **{name: notes[name] for name in _NOTES if name in notes}
    )


def _dataset(key: str) -> str:
    return f"outputs/{quote(key, safe='@# ').replace('.', '%2E') or '%'}"


def _read(file: h5py.h5f.FileID, name: str, text: bool = False) -> Array:
    dataset = h5py.h5d.open(file, name.encode())
    array = np.empty(dataset.shape, dataset.dtype if text else float)
    dataset.read(h5py.h5s.ALL, h5py.h5s.ALL, array)
    return array
