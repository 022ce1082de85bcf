"""Making one record: solving, extracting, and storing each as soon as it is done."""

import shutil
import time
import uuid
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from hybriduq.common import Array
from hybriduq.solvers.external.model import LOG, CommandModel
from hybriduq.solvers.in_process.models import FunctionFailed
from hybriduq.solvers.model import Model
from hybriduq.solvers.processes import end_processes, read_log, tail
from hybriduq.store.run_files import Record
from hybriduq.store.timed_call import call, timed_call

Save = Callable[[Record], None]


def failed_rows(model: Model, record: Record) -> Array:
    outputs = model.select(record.values)
    if record.error or len(outputs) < len(model.outputs):
        return np.ones(len(record.inputs), dtype=bool)
    return np.any([model.invalid(name, values) for name, values in outputs.items()], axis=0)


def cause(model: Model, record: Record, row: int) -> str:
    """Why one of the `failed_rows` failed."""
    if record.error:
        return record.error
    outputs = model.select(record.values)
    for name, key in model.keys.items():
        if name not in outputs:
            given = ", ".join(record.values) or "none"
            return record.unread.get(key, f"no value for `{name}`; the values given are {given}")
        if model.invalid(name, outputs[name][[row]])[0]:
            return model.complaint(name, np.asarray(outputs[name][row]))
    return ""


def compute(model: Model, inputs: Array) -> Record:
    """Runs of a formula or a Python function."""
    start = time.perf_counter()
    found = timed_call(model, inputs) if model.timeout else call(model, inputs)
    if "error" in found and model.cheap:
        raise FunctionFailed(found["error"])  # No single run is to blame.
    seconds = np.full(len(inputs), (time.perf_counter() - start) / len(inputs))
    return Record(inputs, seconds, **found)


def solve(model: CommandModel, inputs: Array, folder: Path, save: Save) -> Record:
    """One run, with its retries. Its files end up in `folder`."""
    killed_before = False
    for _ in range(1 + model.retries):
        record, killed = _attempt(model, inputs, folder, save)
        # Once may be an accident of the machine; twice is the run's own doing.
        if killed and not killed_before:
            record, killed_before = _attempt(model, inputs, folder, save)[0], True
        if not record.error:
            record = _read(model, record, folder)
        if not failed_rows(model, record)[0]:
            break
    else:
        model.raise_if_transient(f"{record.error}\n{record.log_tail}".strip())
    return _finish(model, record, folder, save)


def extract(model: CommandModel, record: Record, folder: Path, save: Save) -> Record:
    """Read a solved run's files by the model's present rules."""
    # A post-processor that fails may only lack a file that was not kept.
    doubtful = bool(model.post and lost_files(record, folder))
    record = _read(model, record, folder)
    record = replace(record, retry=failed_rows(model, record).item() and (record.retry or doubtful))
    return _finish(model, record, folder, save)


def lost_files(record: Record, folder: Path) -> set[str]:
    return {name for name in record.files if not (folder / name).is_file()}


def _attempt(model: CommandModel, inputs: Array, folder: Path, save: Save) -> tuple[Record, bool]:
    # A killed job's solver may live on, so no attempt shares a folder, or a stale lock, with it.
    for abandoned in folder.parent.glob(f"{folder.name}.*.running"):
        end_processes(abandoned)
        shutil.rmtree(abandoned, ignore_errors=True)
    scratch = folder.with_name(f"{folder.name}.{uuid.uuid4().hex[:8]}.running")
    start = time.perf_counter()
    try:
        outcome = model.solve(inputs, scratch)
    except BaseException:
        shutil.rmtree(scratch, ignore_errors=True)
        raise
    seconds = np.array([time.perf_counter() - start])
    record = Record(
        inputs[None],
        seconds,
        error=outcome.error,
        log_tail=tail(read_log(scratch / LOG)),
        files=model.solver_files(scratch),
        timeout=model.timeout if outcome.timed_out else None,
        retries=model.retries,
    )
    shutil.rmtree(folder, ignore_errors=True)
    # The run is safe from here on, however long extracting takes, but not yet judged a failure.
    save(replace(record, retry=True))
    scratch.rename(folder)
    return record, outcome.killed


def _read(model: CommandModel, record: Record, folder: Path) -> Record:
    values, unread = model.extract(record.inputs[0], folder, record.files)
    # A value read earlier stands, even if its file has since been deleted.
    values |= record.values
    unread = {key: text for key, text in (record.unread | unread).items() if key not in values}
    return replace(record, values=values, unread=unread)


def _finish(model: CommandModel, record: Record, folder: Path, save: Save) -> Record:
    save(record)
    model.tidy(folder, bool(failed_rows(model, record)[0]))
    return record
