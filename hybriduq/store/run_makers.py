"""Making one record: solving, extracting, and storing each as soon as it is done."""

import shutil
import socket
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from hybriduq.common import Array
from hybriduq.solvers.external.model import LOG, CommandModel
from hybriduq.solvers.in_process.models import FunctionFailed
from hybriduq.solvers.model import Model
from hybriduq.solvers.processes import end_processes, read_log, tail
from hybriduq.solvers.sources import digest
from hybriduq.store.run_files import Record
from hybriduq.store.timed_call import call, timed_call

Save = Callable[[Record], None]

FORSAKEN_SECONDS = 24 * 3600


def failed_rows(model: Model, record: Record) -> Array:
    return judge(model, record)[1]


def judge(model: Model, record: Record) -> tuple[dict[str, Array], Array]:
    """Its outputs, and its `failed_rows`."""
    outputs = model.select(record.values)
    if record.error or len(outputs) < len(model.outputs) or model.untimed(record.values):
        return outputs, np.ones(len(record.inputs), dtype=bool)
    return outputs, np.any([model.invalid(name, own) for name, own in outputs.items()], axis=0)


def cause(model: Model, record: Record, row: int) -> str:
    """Why one of the `failed_rows` failed."""
    if record.error:
        return record.error
    outputs = model.select(record.values)
    for name, key in model.keys.items():
        if name not in outputs:
            given = ", ".join(record.values) or "none"
            return record.unread.get(key, f"no value for `{name}`; the values given are {given}")
        if model.invalid(name, (value := np.asarray(outputs[name][row]))[None])[0]:
            return model.complaint(name, value)
    return model.untimed(record.values)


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


def is_outdated(model: Model, record: Record, key: str) -> bool:
    """Whether a key was read by a reader that has since been mended."""
    seen = key in record.values or key in record.unread
    return seen and record.revisions.get(key, 0) < model.revisions.get(key, 0)


def due_outputs(model: CommandModel, record: Record, folder: Path) -> list[str]:
    """Those not read yet, and the outdated ones whose files are still there."""
    due = [n for n, key in model.keys.items() if key not in record.values | record.unread]
    if outdated := [n for n, key in model.keys.items() if is_outdated(model, record, key)]:
        lost = lost_files(record, folder)
        due += [n for n in outdated if not (lost if model.post else lost & model.needed_files([n]))]
    return [] if record.error else due


def _clear_abandoned(folder: Path, machine: str) -> None:
    """Another machine's solver cannot be ended from here, and may be alive after all."""
    for abandoned in folder.parent.glob(f"{folder.name}.*.running"):
        end_processes(abandoned)
        with suppress(OSError):
            changed = max(path.lstat().st_mtime for path in (abandoned, *abandoned.rglob("*")))
            if f".{machine}-" in abandoned.name or time.time() - changed > FORSAKEN_SECONDS:
                shutil.rmtree(abandoned, ignore_errors=True)


def _attempt(model: CommandModel, inputs: Array, folder: Path, save: Save) -> tuple[Record, bool]:
    # A killed job's solver may live on, so no attempt shares a folder, or a stale lock, with it.
    machine = digest(socket.gethostname())[:6]
    _clear_abandoned(folder, machine)
    scratch = folder.with_name(f"{folder.name}.{machine}-{uuid.uuid4().hex[:8]}.running")
    start = time.perf_counter()
    try:
        outcome = model.solve(inputs, scratch)
    except BaseException:
        shutil.rmtree(scratch, ignore_errors=True)
        raise
    seconds = np.array([time.perf_counter() - start - outcome.queued_seconds])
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
    due = {model.keys[name] for name in due_outputs(model, record, folder)}
    reading = model.extract(record.inputs[0], folder, record.files)
    # A value read earlier stands, even if its file has since been deleted.
    standing = {key: value for key, value in record.values.items() if key not in due}
    values, fresh = reading.values | standing, due | set(reading.values) - set(standing)
    unread = record.unread | reading.unread
    return replace(
        record,
        values=values,
        unread={key: text for key, text in unread.items() if key not in values},
        revisions=record.revisions | {key: model.revisions[key] for key in fresh},
        cautions=record.cautions
        | {k: own for k, own in reading.cautions.items() if k in fresh and own},
        fields={key: own for key, own in record.fields.items() if key not in fresh}
        | {key: own for key, own in reading.fields.items() if key in fresh},
    )


def _finish(model: CommandModel, record: Record, folder: Path, save: Save) -> Record:
    save(record)
    model.tidy(folder, bool(failed_rows(model, record)[0]))
    return record
