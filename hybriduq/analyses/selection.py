"""An analysis of every output, or of those that the study names."""

from collections.abc import Sequence
from typing import Self

from hybriduq.analyses.base import Analysis
from hybriduq.common import StudyError, suggestion
from hybriduq.formulas.derived import Formulas
from hybriduq.variables.space import Space


class OfOutputs(Analysis):
    """An analysis with an `output` setting."""

    output: str | list[str] | None = None
    """The output or outputs to analyse; unless given, all that it can take but events."""

    def resolved(self, formulas: Formulas) -> Self:
        if self.output or not formulas.entries:
            return self
        usable = [
            name
            for name, kind in formulas.kinds.items()
            if kind == "number" or (kind in self.forms and not formulas.rests_on_unread(name))
        ]
        return self.model_copy(update={"output": usable or list(formulas.kinds)})

    def outputs(self, available: Sequence[str]) -> list[str]:
        return [self.output] if isinstance(self.output, str) else list(self.output or available)

    def check(self, space: Space, outputs: Sequence[str]) -> None:
        for name in self.outputs(outputs):
            if name not in outputs:
                remedy = suggestion(name, outputs)
                raise StudyError(f"the model has no output `{name}`; {remedy}", ("output",))
