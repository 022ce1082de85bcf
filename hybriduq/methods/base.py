"""The four questions that the pipeline asks of a method."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from hybriduq.analyses.base import Analysis, Context, Finding
from hybriduq.analyses.sweep import run_analyses
from hybriduq.common.arrays import Array, Tree
from hybriduq.common.runs import Data, Fidelity, Proposal
from hybriduq.common.section import Section
from hybriduq.diagnostics.crash_classifier import fit_crash_probability
from hybriduq.surrogates.base import Fitted
from hybriduq.variables.space import Space

Status: TypeAlias = Literal["converged", "budget_exhausted", "done"]

# By output.
Fit: TypeAlias = dict[str, Fitted]

# By output, then by analysis.
Findings: TypeAlias = dict[str, dict[str, Finding]]


@dataclass(frozen=True)
class ModelFacts:
    """All that a method may know of a model."""

    columns: list[int]
    """The variables it reads."""
    outputs: tuple[str, ...]
    budget: int
    """The most runs, stored ones and failures included."""
    cost: float | None = None
    evaluate: Callable[[Array], dict[str, Array]] | None = None
    """The model itself on (n, d) points, if it is a formula too cheap to be worth storing."""


@dataclass(frozen=True)
class Problem:
    """A study without its files."""

    space: Space
    models: dict[Fidelity, ModelFacts]
    analyses: dict[str, Analysis]
    batch: int
    seed: int

    @property
    def outputs(self) -> list[str]:
        """The outputs that some analysis needs."""
        available = self.models["high"].outputs
        needed = {name for a in self.analyses.values() for name in a.outputs(available)}
        return [name for name in available if name in needed]

    def analyses_of(self, output: str) -> dict[str, Analysis]:
        available = self.models["high"].outputs
        return {name: a for name, a in self.analyses.items() if output in a.outputs(available)}

    def remaining(self, data: Data, fidelity: Fidelity) -> int:
        return max(0, self.models[fidelity].budget - len(data[fidelity]))


@dataclass(frozen=True)
class Decision:
    """The end of a round: either a `status`, or a `proposal` for the next."""

    status: Status | None = None
    proposal: Proposal = field(default_factory=dict)
    memory: Tree = field(default_factory=dict)
    """Stored with the round and handed to the next decision."""
    warnings: list[str] = field(default_factory=list)
    """For the results, if this round is the last."""


class Method(Section):
    """The `method` entry. Its answers depend on their arguments alone, so a study can resume."""

    name: str

    def check(self, problem: Problem) -> None:
        """Raise a `StudyError` if this method cannot serve the problem."""

    def default_budget(self, space: Space) -> dict[Fidelity, int]:
        """The most runs, where the study does not say."""
        high = min(500, 100 + 20 * len(space.varying))
        return {"high": high, "low": high}

    def adopt(self, problem: Problem, stored: Data) -> Data:
        """Those of the runs already in the store that the study starts from."""
        return {
            fidelity: runs.select(runs.failed[:0].astype(int)) for fidelity, runs in stored.items()
        }

    @abstractmethod
    def design(self, problem: Problem, adopted: Data) -> Proposal:
        """The first runs to make, if any are needed besides the adopted ones."""

    @abstractmethod
    def fit(self, problem: Problem, data: Data, previous: Fit | None) -> Fit: ...

    def assess(self, problem: Problem, data: Data, fit: Fit, final: bool) -> Findings:
        crashes = fit_crash_probability(problem.space, data["high"])
        context = Context(problem.space, problem.seed, final, crashes)
        return {
            output: run_analyses(problem.analyses_of(output), fit[output], context)
            for output in problem.outputs
        }

    @abstractmethod
    def decide(
        self, problem: Problem, data: Data, fit: Fit, findings: Findings, memory: Tree
    ) -> Decision: ...
