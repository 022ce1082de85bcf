"""The settings and command of an ABAQUS deck."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from hybriduq.common import StudyError, Tree
from hybriduq.solvers.external.keywords import read_cards, read_steps
from hybriduq.solvers.external.run_plan import Call, RunPlan
from hybriduq.solvers.external.settings import DeckSection
from hybriduq.solvers.sources import contents, locate, pin_with_imports


class AbaqusSpec(DeckSection):
    """An ABAQUS deck."""

    type: Literal["abaqus"]
    script: str | None = None
    """Run as `abaqus python SCRIPT job.odb` to write the files that the outputs read."""

    def calls(self, plan: RunPlan) -> list[Call]:
        cpus = f"cpus={' run.threads '.join(self.delimiters)}"
        words = ["job=job", "input=job.inp", cpus, "ask_delete=OFF", *self.arguments, "interactive"]
        return self.deck_calls(plan, "abaqus", words)

    def definition(self, names: Sequence[str], folder: Path) -> Tree:
        definition = super().definition(names, folder)
        return definition | {"program": definition["commands"][-1][: len(self.executable or [""])]}

    def rule(self, name: str, plan: RunPlan) -> Tree:
        rule = super().rule(name, plan)
        if "result" in rule and rule["file"] == "job.dat" and not self.post and not self.script:
            steps = read_steps(read_cards("job.inp", plan.text))
            if any("EXPLICIT" in step.procedure.options for step in steps):
                raise StudyError(
                    "Abaqus/Explicit prints no results to job.dat; add `file: job.odb`",
                    ("outputs", name),
                )
        return rule

    def post_processor(self, plan: RunPlan) -> Tree | None:
        if not self.script:
            return super().post_processor(plan)
        if self.post:
            raise StudyError("`script` and `post` do the same job; keep one", ("script",))
        path = locate(plan.folder, self.script, ("script",))
        files, words = pin_with_imports(path), ["python", path.name, "job.odb"]
        command = [*plan.anchor(self.executable or ["abaqus"], False), *words]
        return {"command": command, "files": files, "identity": [words, contents(files)]}
