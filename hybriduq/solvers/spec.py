"""From a study's `models` entry to a model, with every check that needs no run."""

import json
import operator
from collections.abc import Sequence
from functools import reduce
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from hybriduq.common import StudyError, Tree
from hybriduq.formulas.parsing import unknown
from hybriduq.solvers.catalogue import SOLVERS, resolve
from hybriduq.solvers.model import Model, model_from_tree

_TYPES = [resolve(settings) for settings, _ in SOLVERS.values()]
ModelSpec: Any = Annotated[reduce(operator.or_, _TYPES), Field(discriminator="type")]


def build_model(
    spec: ModelSpec, names: Sequence[str], folder: Path, constants: Tree | None = None
) -> Model:
    """The model of a study in `folder` whose variables are `names`.

    A table of runs may leave out the `constants`. An error's place is relative to the model.
    """
    for index, name in enumerate(listed := getattr(spec, "inputs", None) or []):
        if name not in names:
            raise StudyError(unknown("variable", name, names), ("inputs", index))
        if name in listed[:index]:
            raise StudyError(f"`{name}` is listed twice; keep one", ("inputs", index))
    definition = {
        "kind": spec.type,
        "names": names,
        "cost": spec.cost,
        "resources": spec.model_dump(include={"resources"}).get("resources", {}),
        "outputs": {name: output.model_dump() for name, output in spec.outputs.items()},
    }
    definition |= spec.definition(names, folder)
    if not definition["inputs"]:
        raise StudyError(f"the model uses none of the variables ({', '.join(names)})", ("outputs",))
    definition["known"] = spec.known_runs(definition, constants or {}, folder)
    # Through JSON, so that it is the very model that a job rebuilds.
    return model_from_tree({"kind": spec.type, "definition": json.dumps(definition)})
