"""The adaptive kriging estimation method of Chen et al., as published."""

from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from hybriduq.analyses.base import Findings, Fit
from hybriduq.analyses.moments.analysis import moments_finding
from hybriduq.common import Array, Data, Proposal, Tree
from hybriduq.common.papers import AKEM
from hybriduq.doe.latin_hypercube import latin_hypercube
from hybriduq.enrichment.improvement import contribution_to_mean
from hybriduq.epistemic import Cut
from hybriduq.methods.base import Decision, Method, Problem
from hybriduq.methods.papers.shared import (
    CONFIRMATIONS,
    best_run,
    check_independent,
    normal_sample,
    streak,
)
from hybriduq.surrogates.kriging.closed_form import ClosedForm, closed_form
from hybriduq.surrogates.kriging.fit.training import train_plain
from hybriduq.surrogates.kriging.model import Kriging

NO_THETA = np.zeros(0)


class Akem(Method):
    """Adaptive kriging in standard normal space gives the mean and the variance in closed form.

    One run is added a round. It takes random inputs only.
    """

    papers = (AKEM,)

    name: Literal["akem"] = "akem"
    first_runs: int | None = Field(None, ge=3)
    """The size of the first design; min(2 n + 1, 12) for n inputs if left out."""
    mean_threshold: float = Field(0.01, ge=0)
    """The paper's t1: the coefficient of variation allowed on the mean."""
    variance_threshold: float = Field(0.001, ge=0)
    """The paper's t2: the relative change of the variance allowed from one round to the next."""
    learning: Literal["akem", "variance"] = "akem"
    """Eq. 51, or the kriging variance alone (Eq. 54)."""
    variance: Literal["expected", "of_prediction"] = "expected"
    """Eq. 44, which adds the surrogate's own uncertainty, or Eq. 45, which does not."""
    candidates: int = Field(10_000, ge=100, le=10**6)
    """The size of the Monte Carlo sample that new runs are picked from."""

    def check(self, problem: Problem) -> None:
        check_independent(problem, self.name, ())

    def design(self, problem: Problem, adopted: Data) -> Proposal:
        space = problem.space
        size = self.first_runs or min(2 * len(space.random) + 1, 12)
        size = min(size, problem.models["high"].budget)
        unit = latin_hypercube(size, len(space.names), np.random.default_rng(problem.seed))
        lower, upper = space.extent(3.0)
        return {"high": lower + unit * (upper - lower)}

    def fit(self, problem: Problem, data: Data, previous: Fit | None) -> Fit:
        samples = {name: normal_sample(problem, data, name, ["high"]) for name in problem.outputs}
        return {
            name: Kriging(train_plain(sample, np.arange(len(sample.axes))).posterior())
            for name, sample in samples.items()
        }

    def estimates(self, integrals: ClosedForm) -> tuple[float, float, float]:
        """The mean (Eq. 8), its variance (Eq. 12) and the output's variance (Eq. 44 or 45)."""
        mean, variance = integrals.moments(NO_THETA[None])[0]
        variance_of_mean = integrals.variance_of_mean(NO_THETA[None])[0]
        if self.variance == "expected":
            variance += integrals.mean_of_variance(NO_THETA) - variance_of_mean
        return float(mean), float(variance_of_mean), float(variance)

    def assess(self, problem: Problem, data: Data, fit: Fit, final: bool) -> Findings:
        findings = super().assess(problem, data, fit, final)
        for name, own in findings.items():
            # The paper's estimates take no account of a tail that falls as a power.
            if "moments" in own and all(v.tail_index == np.inf for v in problem.space.variables):
                mean, variance_of_mean, variance = self.estimates(
                    closed_form(fit[name], problem.space)
                )
                general = own["moments"].summary[0]
                errors = np.array([[general["mean_error"], general["variance_error"]]])
                values = np.array([[mean, mean], [variance, variance]])
                cut = Cut(0.0, values, NO_THETA[None], np.zeros((2, 2, 1), dtype=int), np.ones(1))
                found = moments_finding(
                    problem.space, [cut], errors, own["moments"].error_over_tolerance
                )
                own["moments"] = replace(
                    found, details=found.details | {"variance_of_mean": variance_of_mean}
                )
        return findings

    def decide(
        self, problem: Problem, data: Data, fit: Fit, findings: Findings, memory: Tree
    ) -> Decision:
        integrals = [closed_form(fitted, problem.space) for fitted in fit.values()]
        mean, variance_of_mean, variance = np.array([self.estimates(own) for own in integrals]).T
        iteration = memory.get("iteration", 0)
        slack = 1 + (iteration >= 100) + (iteration > 150)
        scatter = np.sqrt(variance_of_mean) / (np.abs(mean) + 1e-300)
        change = np.abs(variance - memory.get("variance", np.inf))
        settled = change <= slack * self.variance_threshold * variance + 1e-20 * mean**2
        satisfied = bool(np.all((scatter < slack * self.mean_threshold) & settled))
        memory = {
            "iteration": iteration + 1,
            "variance": variance,
            "streak": streak(memory, satisfied),
        }
        if memory["streak"] >= CONFIRMATIONS:
            return Decision("converged", memory=memory)
        if not problem.remaining(data, "high"):
            return Decision("budget_exhausted", memory=memory)
        point = self._next_point(problem, data, integrals[np.argmax(scatter)])
        return Decision(proposal={"high": point}, memory=memory)

    def _next_point(self, problem: Problem, data: Data, integrals: ClosedForm) -> Array:
        space, rng = problem.space, np.random.default_rng([problem.seed, 1])
        draws = rng.standard_normal((self.candidates, len(space.random)))
        points = space.physical(draws, NO_THETA)
        score = integrals.model.predict_std(points)
        if self.learning == "akem":
            score = contribution_to_mean(
                integrals.covariance_with_mean(NO_THETA, points), score, draws
            )
        return best_run(points, score, data["high"])[0]
