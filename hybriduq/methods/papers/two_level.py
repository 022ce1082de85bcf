"""Two-level sampling under sparse data (Liu et al., 2023)."""

from dataclasses import replace
from typing import Literal, cast

from hybriduq.analyses.base import Context, Findings, Fit
from hybriduq.analyses.reliability.conservativeness import Conservativeness
from hybriduq.analyses.sweep import run_analyses
from hybriduq.common import Data, Proposal, Runs, StudyError, Tree
from hybriduq.common.papers import SPARSE
from hybriduq.methods.auto.method import Auto
from hybriduq.methods.base import Decision, Method, Problem
from hybriduq.surrogates.formula import CountedModel, Formula, NoFit

ANALYSIS = "conservativeness"
# As in the paper.
INNER_SAMPLES = 3000


class TwoLevel(Method):
    """An outer loop samples what is not known of the distributions.

    An inner loop samples the inputs for the failure probability under each: on the model itself if
    it is a formula and the budget allows, else on a surrogate.
    """

    papers = (SPARSE,)
    formula_budget = 10**12

    name: Literal["two_level"] = "two_level"

    def check(self, problem: Problem) -> None:
        if ANALYSIS not in problem.analyses:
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

    def ordinary_runs(self, problem: Problem, data: Data) -> Runs:
        return Auto().ordinary_runs(problem, data)

    def assess(self, problem: Problem, data: Data, fit: Fit, final: bool) -> Findings:
        problem = replace(problem, analyses=problem.analyses | {ANALYSIS: _plain(problem)})
        if problem.high.evaluate is None or not _direct(problem):
            return Auto().assess(problem, data, fit, final)
        formulas: Fit = {
            output: Formula(CountedModel(problem.high.evaluate), output) for output in fit
        }
        return run_analyses(problem.analyses, formulas, Context(problem.space, problem.seed, final))

    def decide(
        self, problem: Problem, data: Data, fit: Fit, findings: Findings, memory: Tree
    ) -> Decision:
        if _direct(problem):
            return Decision("done")
        return Auto().decide(problem, data, fit, findings, memory)


def _plain(problem: Problem) -> Conservativeness:
    analysis = cast(Conservativeness, problem.analyses[ANALYSIS])
    return analysis.model_copy(update={"inner": analysis.inner or INNER_SAMPLES})


def _samples(problem: Problem) -> int:
    return _plain(problem).outer * (_plain(problem).inner or 0)


def _direct(problem: Problem) -> bool:
    return problem.high.evaluate is not None and _samples(problem) <= problem.high.budget
