"""A Python function with a `timeout` runs in a process of its own, which can be ended."""

import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from hybriduq.common.arrays import Array
from hybriduq.common.errors import RunError
from hybriduq.solvers.functions import FunctionFailed
from hybriduq.solvers.model import Model, model_from_tree
from hybriduq.solvers.processes import read_log, run_process, search_path, tail
from hybriduq.store.hdf5 import read_tree, write_tree
from hybriduq.store.run_files import Record

ORDER, ANSWER, LOG = "order.h5", "answer.h5", "stdout.log"


def timed_call(model: Model, inputs: Array, limit: float) -> Record:
    """The runs at `inputs`, made within `limit` seconds in all."""
    with tempfile.TemporaryDirectory(prefix="hybriduq-") as name:
        folder, start = Path(name), time.perf_counter()
        write_tree(folder / ORDER, {"model": model.to_tree(), "inputs": inputs})
        command = ["python", "-u", "-m", __name__, name, str(Path.cwd())]
        status = run_process(command, folder, folder / LOG, search_path(), limit)
        seconds = np.full(len(inputs), (time.perf_counter() - start) / len(inputs))
        log_tail = tail(read_log(folder / LOG))
        answer = read_tree(folder / ANSWER) if (folder / ANSWER).exists() else None
    if answer is None and status is None:
        error = f"timed out after {limit:g} s"
        return Record(inputs, seconds, error=error, log_tail=log_tail, timeout=model.timeout)
    if answer is None:
        error = f"the function's process ended with exit status {status}"
        return Record(inputs, seconds, error=error, log_tail=log_tail)
    if answer["stop"]:
        raise RunError(answer["stop"])
    return Record(inputs, seconds, answer["values"], answer["error"], log_tail=log_tail)


def _answer(folder: Path) -> None:
    order = read_tree(folder / ORDER)
    values, error, stop = {}, "", ""
    try:
        values = model_from_tree(order["model"]).compute(order["inputs"])
    except FunctionFailed as failure:
        error = str(failure)
    except (RunError, OSError, MemoryError) as trouble:  # No fault of the run's inputs.
        stop = str(trouble) or repr(trouble)
    write_tree(folder / ANSWER, {"values": values, "error": error, "stop": stop})


if __name__ == "__main__":
    os.chdir(sys.argv[2])
    _answer(Path(sys.argv[1]))
