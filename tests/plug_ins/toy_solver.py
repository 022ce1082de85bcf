"""A solver in one module: a spring that exits with 0 whether or not it has snapped."""

from pathlib import Path
from typing import Literal

from hybriduq.solvers.external.model import CommandModel

PROGRAM = 'BEGIN { if (load > 9) print "snapped"; printf "%.17g\\n", load / k > "stretch" }'


class SpringModel(CommandModel):
    def verdict(self, folder: Path, status: int, log: str) -> str:
        return "the spring snapped" if "snapped" in log else super().verdict(folder, status, log)


def settings() -> type:
    from hybriduq.solvers.external.run_plan import Call, RunPlan
    from hybriduq.solvers.external.settings import ReadSection

    class SpringSpec(ReadSection):
        """A linear spring under the variable `load`."""

        type: Literal["spring"]
        stiffness: float
        """Load per stretch."""

        def calls(self, plan: RunPlan) -> list[Call]:
            words = ["-v", "load={{ load }}", "-v", f"k={self.stiffness}", PROGRAM]
            return [Call("stiffness", words, executable=["awk"])]

    return SpringSpec
