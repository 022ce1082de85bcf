"""The settings and command of an OpenSees script."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from hybriduq.common import Tree
from hybriduq.solvers.external.run_plan import Call, RunPlan
from hybriduq.solvers.external.settings import SolverSection
from hybriduq.solvers.opensees.dependencies import bring_along
from hybriduq.solvers.opensees.model import FAILED_STEP
from hybriduq.solvers.output_settings import Pattern


class OpenSeesSpec(SolverSection):
    """An OpenSees model in Python or Tcl."""

    type: Literal["opensees"]
    script: str
    """The .py or .tcl file, which may hold placeholders."""
    failure: Pattern | None = FAILED_STEP
    """What only a failed run prints. By default a run has failed if its last `analyze` did;
    null is for a script that is meant to end in a failed step."""

    def calls(self, plan: RunPlan) -> list[Call]:
        name = Path(self.script).name
        plan.add_template(name, self.script, ("script",))
        usual = ["python"] if name.lower().endswith(".py") else ["python", "-m", "opensees"]
        return [Call("arguments", [name, *self.arguments], self.executable or usual)]

    def add_dependencies(self, plan: RunPlan) -> None:
        written = [output.file for output in self.outputs.values() if output.file]
        names = [*plan.names, *self.define]
        bring_along(plan, Path(self.script).name, self.arguments, written, names, self.delimiters)

    def definition(self, names: Sequence[str], folder: Path) -> Tree:
        return super().definition(names, folder) | {"script": Path(self.script).name}
