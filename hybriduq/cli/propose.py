"""`hybriduq propose`: the next points, for a solver or a test rig that the user runs by hand."""

from contextlib import suppress
from pathlib import Path

from hybriduq.common import HIGH, Fidelity
from hybriduq.steps.batch import Batch, open_batches
from hybriduq.steps.pipeline import PUBLISHING, Step, run_here, started
from hybriduq.steps.progress import ENDINGS, say
from hybriduq.steps.workspace import Workspace
from hybriduq.store.runs import RunsNeeded
from hybriduq.study.load import load_study
from hybriduq.study.schema import Models
from hybriduq.tables import write_table


def propose(study: Path, out: str | None) -> None:
    """Beside a table, a model that can be launched is run as needed. Without one, none is."""
    workspace = Workspace(load_study(study), out, proposing=True)

    def far_enough(step: Step) -> bool:
        return step.name in PUBLISHING or (step.name == "simulate" and not workspace.tables)

    with started(workspace, launches=bool(workspace.tables)):
        for fidelity in Models.model_fields:
            _file(workspace, fidelity).unlink(missing_ok=True)
        with suppress(RunsNeeded):
            run_here(workspace, say, until=far_enough)
        if ending := workspace.rounds.status():
            say(f"no more runs to make: {ENDINGS[ending]}. `hybriduq run` writes the results")
            return
        for batch in open_batches(workspace.rounds, workspace.stores):
            if batch.missing.any() and not (workspace.tables and batch.model.launchable):
                _write(batch, _file(workspace, batch.fidelity))


def _file(workspace: Workspace, fidelity: Fidelity) -> Path:
    return workspace.out / ("proposed.csv" if fidelity == HIGH else f"proposed_{fidelity}.csv")


def _write(batch: Batch, path: Path) -> None:
    model, points = batch.model, batch.points[batch.missing]
    headers = model.known["headers"] if model.known else {}
    inputs = {model.names[j]: points[:, j] for j in model.columns}
    columns = inputs | {name: [None] * len(points) for name in model.outputs}
    write_table(path, {headers.get(name, name): values for name, values in columns.items()})
    table = model.known["file"] if model.known else "a table named under `head_start`"
    say(f"{len(points)} run(s) of models.{batch.fidelity} to make: {path}")
    say(f"add the rows, with their results, to {table}, then propose again")
