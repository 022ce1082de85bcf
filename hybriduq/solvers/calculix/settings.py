"""The settings and command of a CalculiX deck."""

from typing import Literal

from hybriduq.solvers.external.run_plan import Call, RunPlan
from hybriduq.solvers.external.settings import DeckSection


class CalculixSpec(DeckSection):
    """A CalculiX deck."""

    type: Literal["calculix"]

    def calls(self, plan: RunPlan) -> list[Call]:
        return self.deck_calls(plan, "ccx", ["-i", "job", *self.arguments])

    def formulas(self, plan: RunPlan) -> dict[str, str]:
        """CalculiX has no parameters, so they are worked out here, with their placeholders."""
        define, (opening, closing) = dict(self.define), self.delimiters
        for name, text in plan.parameters.items():
            if name not in plan.names and text[0] not in "'\"":
                define.setdefault(name, text.replace(opening, "(").replace(closing, ")"))
        return define
