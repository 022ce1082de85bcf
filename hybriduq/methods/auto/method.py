"""The default method: the fewest runs for the tolerance asked."""

from typing import Literal

import numpy as np

from hybriduq.analyses.base import Target
from hybriduq.common.arrays import Tree
from hybriduq.common.runs import Data, Fidelity, Proposal
from hybriduq.diagnostics.crash_classifier import fit_crash_probability
from hybriduq.doe.latin_hypercube import latin_hypercube
from hybriduq.enrichment.batch import FidelityBudget, choose_batch
from hybriduq.enrichment.candidates import untried
from hybriduq.enrichment.stopping import unconverged_reason
from hybriduq.enrichment.variance_reduction import Acquisition
from hybriduq.enrichment.verification import unprobed
from hybriduq.methods.auto.fidelities import cost_ratio, low_fidelity_warnings
from hybriduq.methods.auto.fitting import fit_output
from hybriduq.methods.base import Decision, Findings, Fit, Method, Problem
from hybriduq.methods.limits import check_kriging_limits
from hybriduq.methods.reuse import covers, relevant
from hybriduq.variables.marginalisation import marginalise_parameters
from hybriduq.variables.placement import cube_dimension, place, reaching

FIRST_WIDENING = 1.2
# Stored runs cost nothing, so they may exceed the budget; but each one slows every round.
MOST_ADOPTED = 1000
# With the high-fidelity budget spent, a batch of cheap runs must remove this share of the variance.
LEAST_GAIN = 0.01


class Auto(Method):
    """Kriging of a form chosen from the runs, enriched for the analyses asked."""

    name: Literal["auto"] = "auto"

    def check(self, problem: Problem) -> None:
        check_kriging_limits(problem)

    def adopt(self, problem: Problem, stored: Data) -> Data:
        adopted = {}
        for fidelity, runs in stored.items():
            model = problem.models[fidelity]
            runs = relevant(problem.space, runs, model.columns)
            most = max(model.budget, MOST_ADOPTED)
            if not covers(problem.space, runs.inputs, model.columns):
                most = max(0, model.budget - _first_size(problem, fidelity))
            spread = np.linspace(0, len(runs) - 1, min(most, len(runs)))
            adopted[fidelity] = runs.select(np.rint(spread).astype(int))
        return adopted

    def design(self, problem: Problem, adopted: Data) -> Proposal:
        # A box of random parameters is far wider than the inputs that they give.
        space, proposal = marginalise_parameters(problem.space), {}
        rng = np.random.default_rng(problem.seed)
        # The low-fidelity design starts with the high one's points, which shows how alike they are.
        points = np.zeros((0, len(space.names)))
        for fidelity in sorted(problem.models):
            model, known = problem.models[fidelity], adopted[fidelity].succeeded().inputs
            size = _first_size(problem, fidelity)
            size -= len(known) if covers(problem.space, known, model.columns) else 0
            size = min(size, problem.remaining(adopted, fidelity))
            if size > len(points):
                unit = latin_hypercube(size - len(points), cube_dimension(space), rng)
                points = np.vstack([points, place(space, reaching(space, unit, FIRST_WIDENING))])
            if size > 0:
                proposal[fidelity] = untried(points[:size], adopted[fidelity].inputs, model.columns)
        return proposal

    def fit(self, problem: Problem, data: Data, previous: Fit | None) -> Fit:
        earlier = previous or {}
        return {
            name: fit_output(problem, data, name, earlier.get(name)) for name in problem.outputs
        }

    def decide(
        self, problem: Problem, data: Data, fit: Fit, findings: Findings, memory: Tree
    ) -> Decision:
        memory = {"cost_ratio": memory.get("cost_ratio") or cost_ratio(problem, data)}
        error_over_tolerance = max(
            finding.error_over_tolerance for own in findings.values() for finding in own.values()
        )
        can_check = problem.remaining(data, "high") > 0
        doubts = {name: unconverged_reason(fit[name].components, can_check) for name in fit}
        warnings = low_fidelity_warnings(data, fit)
        if not problem.space.varying or (error_over_tolerance <= 1 and not any(doubts.values())):
            return _after_probes(problem, data, findings, memory, warnings)
        rng = np.random.default_rng([problem.seed, *map(len, data.values())])
        aims = [
            aim
            for name in fit
            for aim in _aims(
                problem, name, fit, findings, bool(doubts[name]) and error_over_tolerance <= 1, rng
            )
        ]
        offers = _offers(problem, data, aims, memory["cost_ratio"])
        proposal, gain = choose_batch(
            marginalise_parameters(problem.space), aims, offers, problem.batch, rng
        )
        if proposal and (can_check or gain > LEAST_GAIN or error_over_tolerance == np.inf):
            return Decision(proposal=proposal, memory=memory)
        warnings += [f"{name}: {reason}" for name, reason in doubts.items() if reason]
        return Decision("budget_exhausted", memory=memory, warnings=warnings)


def _first_size(problem: Problem, fidelity: Fidelity) -> int:
    """Little more than a plane needs: runs chosen later are worth more."""
    inputs = len(set(problem.models[fidelity].columns) & set(problem.space.varying))
    return 1 if inputs == 0 else (inputs + 5) * (1 if fidelity == "high" else 2)


def _after_probes(
    problem: Problem, data: Data, findings: Findings, memory: Tree, warnings: list[str]
) -> Decision:
    rings = [ring for own in findings.values() for f in own.values() for ring in f.probes]
    wanted = unprobed(rings, data["high"].inputs, problem.models["high"].columns)
    if len(wanted) and (room := min(problem.batch, problem.remaining(data, "high"))):
        return Decision(proposal={"high": wanted[:room]}, memory=memory)
    if len(wanted):
        left_out = (
            f"the budget left out {len(wanted)} run(s) that would look for other failure modes"
        )
        warnings = [*warnings, left_out]
    return Decision("converged", memory=memory, warnings=warnings)


def _aims(
    problem: Problem,
    output: str,
    fit: Fit,
    findings: Findings,
    checking: bool,
    rng: np.random.Generator,
) -> list[Acquisition]:
    """While `checking`, the bands are narrow enough and the runs are there to test them."""
    unmet = [finding for finding in findings[output].values() if finding.error_over_tolerance > 1]
    wanted = [target for finding in unmet for target in finding.targets if np.any(target.influence)]
    models = fit[output].components
    if checking or (unmet and not wanted):
        space = marginalise_parameters(problem.space)
        points = place(space, rng.uniform(1e-9, 1 - 1e-9, (512, cube_dimension(space))), 1.3)
        return [
            Acquisition(
                models[0].space_filling_model(), [Target(points, np.full(512, 1 / 512))], rng
            )
        ]
    by_mode = [[t for t in wanted if (t.mode or 0) == mode] for mode in range(len(models))]
    return [Acquisition(model, targets, rng) for model, targets in zip(models, by_mode) if targets]


def _offers(
    problem: Problem, data: Data, aims: list[Acquisition], ratio: float
) -> dict[Fidelity, FidelityBudget]:
    useful = any(aim.model.fidelities > 1 for aim in aims)
    return {
        fidelity: FidelityBudget(
            data[fidelity].inputs,
            model.columns,
            problem.remaining(data, fidelity) if fidelity == "high" or useful else 0,
            ratio if fidelity == "high" else 1.0,
            fit_crash_probability(problem.space, data[fidelity]),
        )
        for fidelity, model in problem.models.items()
    }
