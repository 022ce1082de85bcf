"""An analysis of every output, or of those that the study names."""

from collections.abc import Sequence

from hybriduq.analyses.base import Analysis
from hybriduq.common import StudyError, suggestion
from hybriduq.variables.space import Space


class OfOutputs(Analysis):
    """An analysis with an `output` setting."""

    output: str | list[str] | None = None
    """The output or outputs to analyse; all of them if left out."""

    def outputs(self, available: Sequence[str]) -> list[str]:
        return [self.output] if isinstance(self.output, str) else list(self.output or available)

    def check(self, space: Space, outputs: Sequence[str]) -> None:
        for name in self.outputs(outputs):
            if name not in outputs:
                remedy = suggestion(name, outputs)
                raise StudyError(f"the model has no output `{name}`; {remedy}", ("output",))
