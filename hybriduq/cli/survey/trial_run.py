"""Running a model once, and reading every output that its files offer."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

from hybriduq.cli.survey import outputs as survey
from hybriduq.common import HIGH, RunError
from hybriduq.solvers.external.model import LOG, CommandModel
from hybriduq.solvers.external.readers import Reader
from hybriduq.solvers.spec import build_model
from hybriduq.steps.workspace import Workspace


def run_and_read(workspace: Workspace, folder: Path) -> dict[str, tuple[survey.Offer, float]]:
    store, point = workspace.stores[HIGH], workspace.study.problem.space.nominal[None]
    model = store.model
    assert isinstance(model, CommandModel)
    model.check_available()
    record, files = store.solved(point[0])
    if problem := record.error or model.check_log(files):
        store.forget_failures(point)
        raise RunError(
            f"the model failed as it is: {problem}\n{record.log_tail}\nits files: {files}"
        )
    reader = model.open_reader(record.inputs[0], files)
    if model.kind in ("calculix", "abaqus"):
        offers = list(survey.table_offers(reader))
        if model.kind == "abaqus" and (files / "job.odb").exists():
            offers += (own := survey.database_offers())
            spec = workspace.study.settings.models.high
            spec = type(spec).model_validate(
                spec.model_dump() | {"outputs": {o.name: o.rule for o in own}}
            )
            odb_model = build_model(spec, model.names, folder)
            assert isinstance(odb_model, CommandModel)
            reader = odb_model.open_reader(record.inputs[0], files)
    else:
        inputs = {LOG, *model.evidence, *model.definition["templates"], *model.definition["files"]}
        written = [name for name in record.files if name not in inputs]
        offers = [*survey.printed_offers(reader), *survey.column_offers(reader, written)]
    found = dict(_readable(offers, reader, set(model.names)))
    if not found:
        raise RunError(
            f"the model ran, but gave no result that is known here; see its files in {files}. "
            "Have it print one, such as `drift = 0.01` from a script or by *NODE PRINT in a deck"
        )
    return found


def _readable(
    offers: list[survey.Offer], reader: Reader, taken: set[str]
) -> Iterator[tuple[str, tuple[survey.Offer, float]]]:
    for offer in offers:
        defaults = {"file": "job.dat" if "result" in offer.rule else LOG}
        try:
            value = float(reader.read(defaults | offer.rule))
        except ValueError:
            continue
        name = re.sub(r"\W+", "_", offer.name).strip("_") or "output"
        name = f"out_{name}" if name[0].isdigit() else name
        while name in taken:
            name += "_out"
        taken.add(name)
        if math.isfinite(value):
            yield name, (offer, value)
