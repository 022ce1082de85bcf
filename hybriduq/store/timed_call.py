"""A Python function with a `timeout` runs in a process of its own, which can be ended."""

import os
import sys
import tempfile
from pathlib import Path

from hybriduq.common import Array, RunError, Tree
from hybriduq.solvers.in_process.models import FunctionFailed
from hybriduq.solvers.model import Model, model_from_tree
from hybriduq.solvers.processes import read_log, run_process, search_path, tail
from hybriduq.store.hdf5 import read_tree, write_tree

ORDER, ANSWER, LOG = "order.h5", "answer.h5", "stdout.log"


def call(model: Model, inputs: Array) -> Tree:
    """The runs at `inputs`, as fields of their `Record`: the `values`, or an `error`."""
    try:
        return {"values": model.compute(inputs)}
    except FunctionFailed as crash:
        return {"error": str(crash)}


def timed_call(model: Model, inputs: Array) -> Tree:
    """As `call`, within the model's `timeout` for each run."""
    limit = model.timeout and model.timeout * len(inputs)
    with tempfile.TemporaryDirectory(prefix="hybriduq-") as name:
        folder = Path(name)
        write_tree(folder / ORDER, {"model": model.to_tree(), "inputs": inputs})
        command = ["python", "-u", "-m", __name__, name, str(Path.cwd())]
        status = run_process(command, folder, folder / LOG, search_path(), limit)
        if (folder / ANSWER).exists():
            answer = read_tree(folder / ANSWER)
        elif status is None:
            answer = {"error": f"timed out after {limit:g} s", "timeout": model.timeout}
        else:
            answer = {"error": f"the function's process ended with exit status {status}"}
        if "stop" in answer:
            raise RunError(answer["stop"])
        return answer | {"log_tail": tail(read_log(folder / LOG))}


def _answer(folder: Path) -> None:
    order = read_tree(folder / ORDER)
    try:
        answer = call(model_from_tree(order["model"]), order["inputs"])
    except (RunError, OSError, MemoryError) as trouble:  # No fault of the run's inputs.
        answer = {"stop": str(trouble) or repr(trouble)}
    write_tree(folder / ANSWER, answer)


if __name__ == "__main__":
    os.chdir(sys.argv[2])
    _answer(Path(sys.argv[1]))
