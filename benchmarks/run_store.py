"""CPU time of the run store: per run, at a restart, and for a vectorised model."""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from hybriduq.solvers.external.settings import CommandSpec
from hybriduq.solvers.in_process.settings import ExpressionSpec
from hybriduq.solvers.spec import build_model
from hybriduq.store.run_files import RecordReader
from hybriduq.store.runs import RunStore

NAMES = list("abcdef")
SOLVED = 100
STORED = 10_000
SNAPSHOTS = 500_000
FIELD_RUNS, FIELD_VALUES = 300, 100_000


def measure(label: str, work: Callable[[], object], count: int = 1, unit: str = "s") -> None:
    start = time.process_time()
    work()
    seconds = (time.process_time() - start) / count
    print(f"{label}: {seconds * (1000 if unit == 'ms' else 1):.2f} {unit}")


def main(folder: Path) -> None:
    rng = np.random.default_rng(0)
    points = rng.random((STORED, len(NAMES)))
    command = [shutil.which("echo"), *(f"{name}={{{{ {name} }}}}" for name in NAMES)]
    outputs = {name: {"regex": rf"{name}=(\S+)"} for name in "ab"}
    model = build_model(
        CommandSpec(type="command", command=command, outputs=outputs), NAMES, folder
    )
    store = RunStore(folder, model)
    measure("one external run, beyond the solver", lambda: store.run(points[:SOLVED]), SOLVED, "ms")
    # The rest are copies of one record at other inputs, which read as slowly as real ones.
    record = RecordReader()(next(store.folder.glob("*/*.h5")))
    for point in points[SOLVED:]:
        store._save(store._path(point), replace(record, inputs=point[None]))
    store = RunStore(folder, model)
    measure(f"open {STORED} stored runs", lambda: store.stored(points[0]))
    measure("then look them all up", lambda: store.lookup(points))

    spec = ExpressionSpec(type="expression", outputs={"y": "a*b/c + sin(d) * e**2 - f"})
    formula = build_model(spec, NAMES, folder)
    many = rng.random((SNAPSHOTS, len(NAMES)))
    evaluate = formula.evaluate
    assert evaluate
    measure(f"evaluate a formula at {SNAPSHOTS} points", lambda: evaluate(many))
    measure(f"store {SNAPSHOTS} runs of it", lambda: RunStore(folder, formula).run(many))

    peak = {"expression": f"a * sin(b * linspace(0, 6, {FIELD_VALUES}))", "reduce": "max"}
    field = build_model(ExpressionSpec(type="expression", outputs={"y": peak}), NAMES, folder)
    RunStore(folder, field).run(points[:FIELD_RUNS], "numbers")
    label = f"load {FIELD_RUNS} runs of {FIELD_VALUES} values"
    measure(label, lambda: RunStore(folder, field).lookup(points[:FIELD_RUNS]))
    code = "import time, hybriduq.store.runs; print(f'{time.process_time():.2f} s')"
    print("start Python and import the store: ", end="", flush=True)
    subprocess.run([sys.executable, "-c", code], check=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
