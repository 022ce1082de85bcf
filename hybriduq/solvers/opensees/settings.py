"""The settings and command of an OpenSees script."""

from pathlib import Path
from typing import Literal

from hybriduq.solvers.external.run_plan import Call, RunPlan
from hybriduq.solvers.external.settings import SolverSection
from hybriduq.solvers.output_settings import Pattern
from hybriduq.solvers.sources import locate, pin_with_imports


class OpenSeesSpec(SolverSection):
    """An OpenSees model in Python or Tcl."""

    type: Literal["opensees"]
    script: str
    """The .py or .tcl file, which may hold placeholders."""
    failure: Pattern | None = r"analyze failed|FAILURE\S* ::"
    """What only a failed run prints; null for a script that recovers from failed steps."""

    def calls(self, plan: RunPlan) -> list[Call]:
        name = Path(self.script).name
        plan.add_template(name, self.script, ("script",))
        usual = ["python"] if name.lower().endswith(".py") else ["python", "-m", "opensees"]
        return [Call("arguments", [name, *self.arguments], self.executable or usual)]

    def add_dependencies(self, plan: RunPlan) -> None:
        if self.script.lower().endswith(".py"):
            modules = pin_with_imports(locate(plan.folder, self.script, ("script",)))
            plan.files |= {n: file for n, file in modules.items() if n not in plan.templates}
