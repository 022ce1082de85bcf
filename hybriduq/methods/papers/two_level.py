"""Two-level sampling under sparse data (Liu et al., 2023)."""

from dataclasses import replace
from typing import ClassVar, Literal

from hybriduq.analyses.base import Context
from hybriduq.analyses.reliability.conservativeness import Conservativeness
from hybriduq.analyses.sweep import run_analyses
from hybriduq.common.arrays import Tree
from hybriduq.common.errors import StudyError
from hybriduq.common.runs import Data, Proposal
from hybriduq.methods.auto.method import Auto
from hybriduq.methods.base import Decision, Findings, Fit, Method, Problem
from hybriduq.surrogates.formula import Formula, NoFit

INNER_SAMPLES = 3000


class TwoLevel(Method):
    """Plain sampling in both loops: of a formula if the budget allows, else of a surrogate."""

    formula_budget: ClassVar[int] = 10**12
    """The default budget where the model is a formula or a vectorised function."""

    name: Literal["two_level"] = "two_level"

    def check(self, problem: Problem) -> None:
        if not _samples(problem):
            raise StudyError("`two_level` computes `conservativeness`; add it, or use `auto`")
        if not _direct(problem):
            Auto().check(problem)

    def adopt(self, problem: Problem, stored: Data) -> Data:
        return super().adopt(problem, stored) if _direct(problem) else Auto().adopt(problem, stored)

    def design(self, problem: Problem, adopted: Data) -> Proposal:
        return {} if _direct(problem) else Auto().design(problem, adopted)

    def fit(self, problem: Problem, data: Data, previous: Fit | None) -> Fit:
        if _direct(problem):
            return {output: NoFit(_samples(problem)) for output in problem.outputs}
        return Auto().fit(problem, data, previous)

    def assess(self, problem: Problem, data: Data, fit: Fit, final: bool) -> Findings:
        problem, model = _with_plain_sampling(problem), problem.models["high"]
        if model.evaluate is None or not _direct(problem):
            return Auto().assess(problem, data, fit, final)
        findings = {}
        for output in problem.outputs:
            formula = Formula(model.evaluate, output)
            context = Context(problem.space, problem.seed, final, formula.crashes)
            findings[output] = run_analyses(problem.analyses_of(output), formula, context)
        return findings

    def decide(
        self, problem: Problem, data: Data, fit: Fit, findings: Findings, memory: Tree
    ) -> Decision:
        if _direct(problem):
            return Decision("done")
        return Auto().decide(problem, data, fit, findings, memory)


def _with_plain_sampling(problem: Problem) -> Problem:
    analyses = {
        name: analysis.model_copy(update={"inner": analysis.inner or INNER_SAMPLES})
        if isinstance(analysis, Conservativeness)
        else analysis
        for name, analysis in problem.analyses.items()
    }
    return replace(problem, analyses=analyses)


def _samples(problem: Problem) -> int:
    own = [a for a in problem.analyses.values() if isinstance(a, Conservativeness)]
    return sum(analysis.outer * (analysis.inner or INNER_SAMPLES) for analysis in own)


def _direct(problem: Problem) -> bool:
    model = problem.models["high"]
    return model.evaluate is not None and _samples(problem) <= model.budget
