"""Whether the files that a model's runs have kept can give its outputs."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from hybriduq.solvers.external.model import CommandModel
from hybriduq.store import run_makers
from hybriduq.store.locks import lock
from hybriduq.store.run_files import Record

# An output that so many sound runs cannot give is not expected of the others.
RUNS_TRIED = 12


def unreadable(model: CommandModel, runs: Iterable[tuple[Path, Record]]) -> dict[str, str]:
    """Why each output is not to be had that no sound run can give. Nothing is stored.

    A run is sound if it gave all that was asked of it before. A solver's table is missing from
    every run alike, so for that it is enough that the solver finished.
    """
    reasons: dict[str, str] = {}
    lost: dict[str, list[str]] = defaultdict(list)
    wanted, tried = set(model.outputs), 0
    for path, record in runs:
        if record.error or record.retry:
            continue
        folder, sound = path.with_suffix(""), bool(record.values) and not record.unread
        due = run_makers.due_outputs(model, record, folder)
        gone = {n: run_makers.lost_files(record, folder) & model.needed_files([n]) for n in due}
        values, unread = set(record.values) - {model.keys[name] for name in due}, record.unread
        if any(not gone[name] for name in wanted.intersection(due)):
            with lock(path.with_suffix(".lock")):
                reading = model.extract(record.inputs[0], folder, record.files)
            values, unread, tried = values | set(reading.values), unread | reading.unread, tried + 1
        wanted = {name for name in wanted if model.keys[name] not in values}
        for name in wanted:
            if gone.get(name):
                lost[name].append(min(gone[name]))
            elif (sound or "result" in model.rules[name]) and model.keys[name] in unread:
                cause = unread[model.keys[name]].removeprefix(f"`{name}`: ")
                reasons.setdefault(name, f"{cause}\nThe files of such a run: {folder}")
        if not wanted or tried == RUNS_TRIED:
            break
    for name, files in lost.items():
        if len(files) > 1:  # One is the run of `hybriduq check`, while a study is being set up.
            reasons.setdefault(
                name, f"{len(files)} runs have not kept their {files[0]}; widen `keep`"
            )
    return {name: reason for name, reason in reasons.items() if name in wanted}
