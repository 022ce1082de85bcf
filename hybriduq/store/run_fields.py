"""Finding a run's field in its record, or in the files of a run that was stored without one."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hybriduq.common import Array
from hybriduq.solvers.external.model import CommandModel
from hybriduq.solvers.model import Model
from hybriduq.solvers.run_field import RunField
from hybriduq.store.run_files import Record

NOT_STORED = RunField(lost="the run is no longer in the store")
_ONLY_NUMBER = RunField(lost="the run gave only the one number")
_FILES_GONE = RunField(lost="an earlier hybriduq stored only the output, and the files are gone")


def run_field(model: Model, name: str, record: Record, row: int) -> RunField:
    """Of a successful run."""
    if not isinstance(model, CommandModel):
        return _returned(model, name, record.values, row)
    key, rule = model.keys[name], model.rules[name]
    if key not in record.revisions and not record.files:
        found = _ONLY_NUMBER  # A row of the user's table.
    else:
        found = record.fields.get(key, _FILES_GONE if model.records_field(name) else RunField())
    return replace(found, values=record.values[key][row]) if rule.get("curve") else found


def _returned(model: Model, name: str, values: Mapping[str, Array], row: int) -> RunField:
    own = model.returned(values)[name]
    if own.ndim == 1:
        return _ONLY_NUMBER
    times = model.times(name, values)
    if times is None:
        return RunField(own[row])
    return RunField(own[row], times[row], axis=model.rules[name].get("against", name))


def lacking(model: CommandModel, names: Sequence[str], record: Record, folder: Path) -> list[str]:
    """Those of some outputs whose field is not in the record, and whose file is still there."""
    return [
        name
        for name in names
        if model.records_field(name)
        and model.keys[name] not in record.fields
        and (folder / model.rules[name]["file"]).is_file()
    ]


def with_fields(model: CommandModel, names: list[str], record: Record, folder: Path) -> Record:
    """Read them from the files as they lie: no post-processor is run, and no value changes."""
    reader, fields = model.open_reader(record.inputs[0], folder), dict(record.fields)
    for name in names:
        key = model.keys[name]
        fields[key] = RunField(lost="the kept files no longer give the stored value")
        try:
            now, then = reader.read(model.rules[name]), np.asarray(record.values[key][0])
        except ValueError:
            continue
        if reader.field and now.shape == then.shape and np.allclose(now, then, 1e-9, 0):
            fields[key] = reader.field
    return replace(record, fields=fields)
