"""`auto` beside OpenTURNS's `ActiveLearningReliabilityAlgorithm`, on smooth limit states.

python -m benchmarks.adaptive_peer [--seeds N] [--problems NAME ...] [--stop RULE] [--batch N]

The problems RP8 to RP53 are those of OpenTURNS's otbenchmark. The sum of lognormals is Rackwitz's,
as the R package mistral documents it, with a = 4.
"""

import argparse
from collections.abc import Sequence
from multiprocessing import TimeoutError, get_context
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import qmc
from threadpoolctl import threadpool_limits

from benchmarks.in_memory import rounds
from benchmarks.random_studies import laws
from benchmarks.random_studies.case import OUTPUT, Case, Spec
from benchmarks.random_studies.model import Model
from benchmarks.random_studies.reliability import failure_density
from benchmarks.random_studies.sampling import normal_scores
from benchmarks.random_studies.truth import Truth, true_values
from hybriduq.common import Array
from hybriduq.study.load import load_study

ACCURACY, BUDGET = 0.05, 100
# For each step of OpenTURNS's importance sampling, and for integrating its surrogates afterwards.
PEER_SAMPLES, SCORING_SAMPLES = 3000, 2**14
PEER_SECONDS = 90


def _law(kind: str, *moments: tuple[float, float]) -> list[Spec]:
    return [{"type": kind, "mean": mean, "std": std} for mean, std in moments]


# The margin, and the laws of x1, x2 and so on.
PROBLEMS = {
    "RP22": ("2.5 - (x1 + x2) / sqrt(2) + 0.1 * (x1 - x2)**2", _law("normal", (0, 1), (0, 1))),
    "RP53": (
        "sin(2.5 * x1) + 2 - (x1**2 + 4) * (x2 - 1) / 20",
        _law("normal", (1.5, 1), (2.5, 1)),
    ),
    "RP14": (
        f"x1 - 32 / ({np.pi} * x2**3) * sqrt(x3**2 * x4**2 / 16 + x5**2)",
        [
            {"type": "uniform", "lower": 70, "upper": 80},
            *_law("normal", (39, 0.1)),
            *_law("gumbel_max", (1500, 350)),
            *_law("normal", (400, 0.1), (250_000, 35_000)),
        ],
    ),
    "RP8": (
        "x1 + 2 * x2 + 2 * x3 + x4 - 5 * x5 - 5 * x6",
        _law("lognormal", *[(120, 12)] * 4, (50, 10), (40, 8)),
    ),
    "RP38": (
        "15.59e4 - x1 * x2**3 / (2 * x3**3)"
        " * (x4**2 - 4 * x5 * x6 * x7**2 + x4 * (x6 + 4 * x5 + 2 * x6 * x7))"
        " / (x4 * x5 * (x4 + x6 + 2 * x6 * x7))",
        _law("normal", *((mean, mean / 10) for mean in (350, 50.8, 3.81, 173, 9.38, 33.1, 0.036))),
    ),
    "Rackwitz": (
        "10 + 4 * 0.2 * sqrt(10) - " + " - ".join(f"x{j}" for j in range(1, 11)),
        _law("lognormal", *[(1, 0.2)] * 10),
    ),
}


class History(NamedTuple):
    """One entry for each fit."""

    runs: Sequence[int]
    estimates: Sequence[float]
    verifying: Sequence[int]
    """How many of the runs were made only to verify."""
    stopped: bool
    """Whether it stopped by its own rule, within the budget."""

    def settled(self, truth: float) -> tuple[float, float]:
        """The runs after which the estimate stays accurate, and those less the verifying ones."""
        inaccurate = np.flatnonzero(np.abs(np.array(self.estimates) / truth - 1) > ACCURACY)
        first = inaccurate[-1] + 1 if len(inaccurate) else 0
        if first == len(self.runs):
            return np.inf, np.inf
        return self.runs[first], self.runs[first] - self.verifying[first]


def problem_case(name: str) -> Case:
    margin, variables = PROBLEMS[name]
    names = [f"x{j + 1}" for j in range(len(variables))]
    study = {
        "variables": dict(zip(names, variables)),
        "models": {"high": {"type": "expression", "outputs": {OUTPUT: margin}}},
        "analyses": {"failure_probability": {"fails_below": 0, "tolerance": ACCURACY}},
        "budget": {"high": BUDGET},
    }
    return Case(study, modes={OUTPUT: names})


def by_auto(case: Case, seed: int, batch: int) -> History:
    study = load_study(case.study | {"seed": seed, "batch": batch})
    problem, runs, estimates, verifying = study.problem, [], [], [0]
    assert problem.high.evaluate
    for last in rounds(problem, study.method, {"high": problem.high.evaluate}):
        findings, decision = last.findings, last.decision
        if decision.status:
            findings = study.method.assess(problem, last.data, last.fit, final=True)
        runs.append(len(last.data["high"]))
        row = findings[OUTPUT]["failure_probability"].summary[0]
        estimates.append(0.0 if row["upper_limit"] else row["bounds"][1])
        proposed = decision.proposal.get("high", ()) if decision.memory.get("verifying") else ()
        verifying.append(verifying[-1] + len(proposed))
    return History(runs, estimates, verifying[:-1], decision.status == "converged")


def by_openturns(case: Case, seed: int, stop: str, probability: float) -> History:
    """Kriging in standard normal space, with the U criterion.

    The first design has the size and the reach of `auto`'s. The output is scaled by its spread
    there, and the length scales may grow far beyond their default bound, as smooth margins need.
    The trend is linear: with a constant one the first surrogate may fail nowhere, and the sampling
    then does not end. The estimates are finer integrals of its surrogates than its own, so that
    its sampling error is not held against it.
    """
    import openturns as ot
    import openturns.experimental as otexp

    ot.Log.Show(ot.Log.NONE)
    ot.TBB.Disable()
    model = Model(case)
    size = model.dimension

    def margins(scores: Any) -> Array:
        columns = np.array(scores).T.clip(-laws.REACH, laws.REACH)
        inputs = {name: law(own) for (name, law), own in zip(model.laws.items(), columns)}
        return model.evaluate(OUTPUT, inputs)[:, None]

    cube = qmc.LatinHypercube(size, optimization="random-cd", rng=np.random.default_rng(seed))
    design = 6 * cube.random(size + 5) - 3
    spread = margins(design).std()
    function = ot.PythonFunction(size, 1, func_sample=lambda scores: margins(scores) / spread)
    output = ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(size)))
    simulation = _simulation(ot.ThresholdEvent(output, ot.Less(), 0.0), probability)
    ot.ResourceMap.SetAsScalar("GaussianProcessFitter-OptimizationUpperBoundScaleFactor", 20.0)
    ot.ResourceMap.SetAsScalar("GaussianProcessFitter-OptimizationLowerBoundScaleFactor", 0.05)
    kernel = ot.SquaredExponential([5.0] * size, [1.0])
    kernel.setNuggetFactor(1e-10)
    fitter = ot.GaussianProcessFitter(
        ot.Sample(design), function(design), kernel, ot.LinearBasisFactory(size).build()
    )
    fitter.run()
    fits: dict[int, Any] = {}
    algorithm = otexp.ActiveLearningReliabilityAlgorithm(fitter, simulation, _recording_u(fits))
    algorithm.setSimulationAlgorithmSeed(seed)
    algorithm.setMaximumIterations(BUDGET - len(design))
    if stop == "band":
        algorithm.setConvergenceCriterion(algorithm.PROBABILITY_UNCERTAINTY)
        algorithm.setConvergenceCriterionThreshold(2 * ACCURACY)
    else:
        algorithm.setConvergenceCriterion(algorithm.ACTIVE_LEARNING)
    algorithm.run()
    result = algorithm.getResult()
    density = failure_density(model, {})
    scores, weights = density.sample(normal_scores(SCORING_SAMPLES, size, 0))
    fits[algorithm.getInputDoE().getSize()] = result.getGprResult()
    predictions = (np.ravel(fit.getMetaModel()(scores)) for fit in fits.values())
    estimates = [float(weights @ (own < 0)) for own in predictions]
    return History(list(fits), estimates, [0] * len(fits), result.getHasConverged())


def _simulation(event: Any, probability: float) -> Any:
    """Plain sampling where it is cheap enough, and cross-entropy importance sampling elsewhere."""
    import openturns as ot

    if probability > 0.01:
        simulation = ot.ProbabilitySimulationAlgorithm(event, ot.MonteCarloExperiment())
        simulation.setMaximumCoefficientOfVariation(0.0)
        simulation.setMaximumOuterSampling(4 * PEER_SAMPLES // 1000)
    else:
        simulation = ot.StandardSpaceCrossEntropyImportanceSampling(event, 0.1)
        simulation.setMaximumOuterSampling(PEER_SAMPLES // 1000)
    simulation.setBlockSize(1000)
    return simulation


def _peer_history(case: Case, seed: int, stop: str, probability: float) -> History | None:
    """None if it does not end, as its cross-entropy steps may not on a poor early surrogate."""
    with get_context("spawn").Pool(1, threadpool_limits, (1,)) as pool:
        try:
            return pool.apply_async(by_openturns, (case, seed, stop, probability)).get(PEER_SECONDS)
        except TimeoutError:
            return None


def _recording_u(fits: dict[int, Any]) -> Any:
    """OpenTURNS's U criterion, which also files each surrogate in `fits` under its run count."""
    import openturns.experimental as otexp

    criterion = otexp.ActiveLearningUFunction(0.0, 2.0)

    class Recording(otexp.PythonActiveLearningReliabilityFunction):
        def __call__(self, candidates: Any, design: Any) -> Any:
            fits[len(design)] = self.getGaussianProcessRegression()
            criterion.setGaussianProcessRegression(fits[len(design)])
            return criterion(candidates, design)

        def checkConvergenceLearning(self, values: Any) -> bool:
            return bool(criterion.checkConvergenceLearning(values))

        def isMaximization(self) -> bool:
            return False

    return otexp.ActiveLearningReliabilityFunction(Recording(0.0, 2.0))


def _row(name: str, truth: Truth, tool: str, histories: list[History]) -> str:
    if not histories:
        return f"| {name} | | | {tool} |"
    settled = np.array([history.settled(truth.truth) for history in histories])
    errors = [100 * abs(history.estimates[-1] / truth.truth - 1) for history in histories]
    cells = [
        name,
        str(len(PROBLEMS[name][1])),
        f"{truth.truth:.3g}",
        tool,
        "{:g} ({:g})".format(*np.median(settled, axis=0)).replace("inf", "never"),
        f"{np.median([history.runs[-1] for history in histories]):g}",
        f"{np.median([history.verifying[-1] for history in histories]):g}",
        f"{np.median(errors):.1f} ({max(errors):.1f})",
        f"{sum(history.stopped for history in histories)} of {len(histories)}",
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--problems", nargs="+", choices=list(PROBLEMS), default=list(PROBLEMS))
    parser.add_argument("--batch", type=int, default=4, help="auto's; OpenTURNS adds one run")
    parser.add_argument(
        "--stop",
        choices=("band", "u"),
        default="band",
        help="OpenTURNS stops when its band is within the accuracy, or when U is at least 2",
    )
    options = parser.parse_args()
    seeds = range(1, options.seeds + 1)
    print(
        "| Problem | Inputs | Probability | Tool | Runs to stay within 5 % (without verifying) "
        "| Runs to stop | Of them verifying | Error, % (worst) | Stopped by itself |"
    )
    print("|---" * 9 + "|")
    with threadpool_limits(1):
        for name in options.problems:
            case = problem_case(name)
            (truth,) = true_values(case)
            ours = [by_auto(case, seed, options.batch) for seed in seeds]
            print(_row(name, truth, "`auto`", ours), flush=True)
            theirs = [_peer_history(case, seed, options.stop, truth.truth) for seed in seeds]
            ended = [history for history in theirs if history]
            left_out = f" ({theirs.count(None)} timed out, left out)" if None in theirs else ""
            print(_row(name, truth, f"OpenTURNS{left_out}", ended), flush=True)


if __name__ == "__main__":
    main()
