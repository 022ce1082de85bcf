"""The default method: the fewest runs for the tolerance asked."""

from typing import Literal

import numpy as np

from hybriduq.analyses.base import Target
from hybriduq.arrays import Array, Tree
from hybriduq.design.latin_hypercube import latin_hypercube
from hybriduq.design.placement import cube_dimension, place
from hybriduq.enrichment.batch import Offer, choose_batch
from hybriduq.enrichment.candidates import untried
from hybriduq.enrichment.probes import unprobed
from hybriduq.enrichment.stopping import doubt
from hybriduq.enrichment.variance_reduction import Aim
from hybriduq.methods.base import Decision, Findings, Fit, Method, Problem
from hybriduq.methods.limits import check_kriging_limits
from hybriduq.methods.reuse import covers, relevant
from hybriduq.runs import Data, Fidelity, Proposal
from hybriduq.surrogates.base import Fitted
from hybriduq.surrogates.failures import fit_crash_probability
from hybriduq.surrogates.kriging import Kriging
from hybriduq.surrogates.selection import Observed, select
from hybriduq.variables.fold import fold
from hybriduq.variables.space import Space

FIRST_WIDENING = 1.2
# Run times under a second are mostly noise, so the models are then taken to differ by this much.
UNMEASURED_COST_RATIO = 4.0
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
            if not covers(problem.space, runs.inputs, model.columns):
                room = max(0, model.budget - _first_size(problem, fidelity))
                runs = runs.select(np.arange(min(room, len(runs))))
            adopted[fidelity] = runs
        return adopted

    def design(self, problem: Problem, adopted: Data) -> Proposal:
        space, proposal = _region(problem), {}
        rng = np.random.default_rng(problem.seed)
        for fidelity, model in problem.models.items():
            known = adopted[fidelity].succeeded().inputs
            size = _first_size(problem, fidelity)
            size -= len(known) if covers(space, known, model.columns) else 0
            size = min(size, problem.remaining(adopted, fidelity))
            if size > 0:
                points = place(
                    space, latin_hypercube(size, cube_dimension(space), rng), FIRST_WIDENING
                )
                proposal[fidelity] = untried(points, adopted[fidelity].inputs, model.columns)
        return proposal

    def fit(self, problem: Problem, data: Data, previous: Fit | None) -> Fit:
        earlier = previous or {}
        return {
            name: _fit_output(problem, data, name, earlier.get(name)) for name in problem.outputs
        }

    def decide(
        self, problem: Problem, data: Data, fit: Fit, findings: Findings, memory: Tree
    ) -> Decision:
        memory = {"cost_ratio": memory.get("cost_ratio") or _cost_ratio(problem, data)}
        excess = max(finding.excess for own in findings.values() for finding in own.values())
        doubts = {name: doubt(_models(fit[name])) for name in fit}
        warnings = _low_fidelity_warnings(data, fit)
        if not problem.space.varying or (excess <= 1 and not any(doubts.values())):
            return _after_probes(problem, data, findings, memory, warnings)
        rng = np.random.default_rng([problem.seed, *map(len, data.values())])
        aims = _aims(problem, fit, findings, doubts, rng)
        offers = _offers(problem, data, aims, memory["cost_ratio"])
        proposal, gain = choose_batch(_region(problem), aims, offers, problem.batch, rng)
        if proposal and (offers["high"].remaining or gain > LEAST_GAIN or excess == np.inf):
            return Decision(proposal=proposal, memory=memory)
        warnings += [f"{name}: {reason}" for name, reason in doubts.items() if reason]
        return Decision("budget_exhausted", memory=memory, warnings=warnings)


def _after_probes(
    problem: Problem, data: Data, findings: Findings, memory: Tree, warnings: list[str]
) -> Decision:
    rings = [ring for own in findings.values() for f in own.values() for ring in f.probes]
    wanted = unprobed(rings, data["high"].inputs, problem.models["high"].columns)
    if len(wanted) and (room := min(problem.batch, problem.remaining(data, "high"))):
        return Decision(proposal={"high": wanted[:room]}, memory=memory)
    if len(wanted):
        warnings = [
            *warnings,
            f"the budget left out {len(wanted)} run(s) that would look for other failure modes",
        ]
    return Decision("converged", memory=memory, warnings=warnings)


def _region(problem: Problem) -> Space:
    """Where runs belong. A box of random parameters is far wider than the inputs they give."""
    return fold(problem.space)


def _first_size(problem: Problem, fidelity: Fidelity) -> int:
    """Little more than a plane needs: runs chosen later are worth more."""
    inputs = len(set(problem.models[fidelity].columns) & set(problem.space.varying))
    return 1 if inputs == 0 else inputs + 5 if fidelity == "high" else 2 * inputs + 8


def _fit_output(problem: Problem, data: Data, name: str, previous: Fitted | None) -> Fitted:
    observed: dict[Fidelity, Observed] = {}
    for fidelity, model in problem.models.items():
        runs = data[fidelity].succeeded()
        if name in runs.outputs and len(runs):
            observed[fidelity] = Observed(runs.inputs, runs.outputs[name], model.columns)
    high = observed["high"]
    if high.values.ndim > 1:
        from hybriduq.surrogates.curve import fit_curve

        def fit_mode(_: int, values: Array) -> Kriging:
            return select(
                problem.space, Observed(high.points, values, high.columns), keeps_sign=False
            )

        return fit_curve(high.points, high.values, fit_mode)
    start = previous if isinstance(previous, Kriging) else None
    keeps_sign = all(limit * high.values[0] > 0 for limit in _limits(problem, name))
    return select(_region(problem), high, observed.get("low"), start, keeps_sign)


def _limits(problem: Problem, output: str) -> list[float]:
    """A logarithmic output could never reach a failure limit of the other sign."""
    limits = [
        getattr(analysis, key, None)
        for analysis in problem.analyses_of(output).values()
        for key in ("fails_above", "fails_below")
    ]
    return [limit for limit in limits if limit is not None]


def _models(fitted: Fitted) -> list[Kriging]:
    return [fitted] if isinstance(fitted, Kriging) else list(fitted.modes)  # type: ignore[attr-defined]


def _aims(
    problem: Problem,
    fit: Fit,
    findings: Findings,
    doubts: dict[str, str],
    rng: np.random.Generator,
) -> list[Aim]:
    aims = []
    for name, own in findings.items():
        wanted = [t for f in own.values() if f.excess > 1 or doubts[name] for t in f.targets]
        wanted = [target for target in wanted if np.any(target.influence)]
        if not wanted and (doubts[name] or any(finding.excess > 1 for finding in own.values())):
            unit = rng.uniform(1e-9, 1 - 1e-9, (512, cube_dimension(problem.space)))
            wanted = [Target(place(problem.space, unit, 1.5), np.full(512, 1 / 512))]
        for mode, model in enumerate(_models(fit[name])):
            targets = [target for target in wanted if (target.mode or 0) == mode]
            aims += [Aim(model, targets, rng)] if targets else []
    return aims


def _offers(problem: Problem, data: Data, aims: list[Aim], ratio: float) -> dict[Fidelity, Offer]:
    useful = any(aim.model.posterior.joint for aim in aims)
    return {
        fidelity: Offer(
            data[fidelity].inputs,
            model.columns,
            problem.remaining(data, fidelity) if fidelity == "high" or useful else 0,
            ratio if fidelity == "high" else 1.0,
            fit_crash_probability(problem.space, data[fidelity]),
        )
        for fidelity, model in problem.models.items()
    }


def _cost_ratio(problem: Problem, data: Data) -> float:
    """High over low. A measured ratio is rounded to a power of two, to forget the clock's noise."""
    if "low" not in data or not all(len(runs) for runs in data.values()):
        return 1.0
    high, low = problem.models["high"].cost, problem.models["low"].cost
    if high and low:
        return high / low
    slow, quick = (float(np.median(data[name].seconds)) for name in ("high", "low"))  # type: ignore[index]
    if not slow >= 1:
        return UNMEASURED_COST_RATIO
    return float(2 ** np.round(np.log2(slow / np.fmax(quick, 0.25))))


def _low_fidelity_warnings(data: Data, fit: Fit) -> list[str]:
    return [
        f"{name}: the low-fidelity model does not help to predict the high-fidelity one, "
        "so it was dropped"
        for name, fitted in fit.items()
        if "low" in data and len(data["low"]) and name in data["low"].outputs
        if isinstance(fitted, Kriging) and not fitted.posterior.joint
    ]
