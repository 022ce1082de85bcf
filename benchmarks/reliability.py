"""Solver runs for a failure probability, beside OpenTURNS, and the cost of two-level sampling.

python -m benchmarks.reliability [runs] [peers] [two_level] [--seeds N]
"""

import argparse
import resource
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pydantic import TypeAdapter

from benchmarks.in_memory import run_in_memory
from hybriduq.analyses.base import Analysis, Context
from hybriduq.analyses.reliability.conservativeness import Conservativeness
from hybriduq.analyses.reliability.failure_probability import FailureProbability
from hybriduq.common.arrays import Array, Tree
from hybriduq.common.runs import Fidelity
from hybriduq.methods.auto.method import Auto
from hybriduq.methods.base import ModelFacts, Problem
from hybriduq.methods.papers.two_level import TwoLevel
from hybriduq.surrogates.formula import CountedModel, Formula
from hybriduq.variables.space import Space
from hybriduq.variables.spec import VariableSpec, build_space


@dataclass(frozen=True)
class Case:
    """Failure is a negative value of `margin`, whose inputs are normal."""

    margin: Callable
    moments: list[tuple[float, float]]
    accuracy: float
    budget: int

    def truth(self) -> float:
        """By importance sampling of the model itself, to within 1 %."""
        analysis = FailureProbability(fails_below=0)
        found = analysis.of_number(
            Formula(CountedModel(self.outputs), "g"), Context(self.space(), 0, True)
        )
        return found.summary[0]["bounds"][0]

    def space(self) -> Space:
        laws = [{"type": "normal", "mean": mean, "std": std} for mean, std in self.moments]
        return space_of({f"x{i}": law for i, law in enumerate(laws)})

    def outputs(self, points: Array) -> dict[str, Array]:
        return {"g": self.margin(*points.T)}


def space_of(variables: Tree) -> Space:
    return build_space(
        TypeAdapter(dict[str, VariableSpec]).validate_python(variables), None, Path()
    )


def four_branch(a: Array, b: Array, inner: float = 3.0, outer: float = 6.0) -> Array:
    bowl, along = inner + 0.1 * (a - b) ** 2, (a + b) / np.sqrt(2)
    return np.minimum(bowl - np.abs(along), outer / np.sqrt(2) - np.abs(a - b))


def two_modes(a: Array, b: Array) -> Array:
    """Near the origin only the first mode shows."""
    return np.minimum(4 - b + np.exp(-(a**2) / 10) + (a / 5) ** 4, 12.5 - a * b)


def oscillator(
    mass: Array, first: Array, second: Array, reach: Array, duration: Array, force: Array
) -> Array:
    frequency = np.sqrt((first + second) / mass)
    return 3 * reach - np.abs(2 * force / (first + second) * np.sin(frequency * duration / 2))


STANDARD = [(0.0, 1.0)] * 2
SPRINGS = [(1, 0.05), (1, 0.1), (0.1, 0.01), (0.5, 0.05), (1, 0.2)]
CASES = {
    "four-branch": Case(four_branch, STANDARD, 0.03, 100),
    "four-branch, rare": Case(lambda a, b: four_branch(a, b, 5.0, 10.0), STANDARD, 0.15, 150),
    "hidden mode, rare": Case(two_modes, STANDARD, 0.15, 150),
    "oscillator, rare": Case(oscillator, [*SPRINGS, (0.53, 0.1)], 0.15, 150),
}


def by_auto(case: Case, seed: int) -> tuple[str, int, float, float]:
    """The status, the runs, the estimate and its band."""
    models: dict[Fidelity, ModelFacts] = {
        "high": ModelFacts(list(range(len(case.moments))), ("g",), case.budget)
    }
    analyses: dict[str, Analysis] = {
        "p": FailureProbability(fails_below=0, tolerance=case.accuracy)
    }
    problem = Problem(case.space(), models, analyses, batch=4, seed=seed)
    status, data, _, findings = run_in_memory(problem, Auto(), {"high": case.outputs})
    (row,) = findings["g"]["p"].summary
    return status, len(data["high"]), row["bounds"][0], row["error"][0]


def runs(seeds: range) -> None:
    for name, case in CASES.items():
        truth, start = case.truth(), time.process_time()
        status, counts, found, bands = map(np.array, zip(*(by_auto(case, s) for s in seeds)))
        errors = np.abs(found / truth - 1)
        print(
            f"{name}: P = {truth:.3e}; runs {counts.tolist()}; "
            f"errors {np.round(100 * errors, 1).tolist()} % (asked {100 * case.accuracy:g} %); "
            f"converged {np.sum(status == 'converged')}, "
            f"within the band {np.sum(np.abs(found - truth) <= bands)} of {len(seeds)}; "
            f"{(time.process_time() - start) / len(seeds):.0f} CPU s each"
        )


def peers(seeds: range) -> None:
    """Run counts at which 95 % of OpenTURNS's estimates would be as accurate as was asked of us."""
    import openturns as ot

    for name, case in CASES.items():
        truth, size = case.truth(), len(case.moments)
        law = ot.JointDistribution([ot.Normal(*moments) for moments in case.moments])
        calls: list[int] = []

        def model(points: Array, case: Case = case, calls: list[int] = calls) -> Array:
            calls.append(len(points))
            return case.margin(*np.array(points).T)[:, None]

        output = ot.CompositeRandomVector(
            ot.PythonFunction(size, 1, func_sample=model), ot.RandomVector(law)
        )
        event = ot.ThresholdEvent(output, ot.Less(), 0.0)
        solver = ot.Cobyla()
        solver.setMaximumCallsNumber(10_000)
        solver.setStartingPoint(law.getMean())
        form = ot.FORM(solver, event)
        form.run()
        miss = form.getResult().getEventProbability() / truth - 1
        print(f"{name}: FORM {sum(calls)} runs, error {100 * miss:+.0f} %")

        calls.clear()
        estimates = []
        for seed in range(4 * len(seeds)):
            ot.RandomGenerator.SetSeed(seed)
            subsets = ot.SubsetSampling(event, 2.0, 0.1)
            subsets.setMaximumOuterSampling(10)
            subsets.setBlockSize(1000)
            subsets.run()
            estimates.append(subsets.getResult().getProbabilityEstimate())
        scatter = np.sqrt(np.mean((np.array(estimates) / truth - 1) ** 2))
        each = sum(calls) / len(estimates)
        print(
            f"{name}: subset sampling {each:.0f} runs, r.m.s. error {100 * scatter:.1f} %, so "
            f"{each * (1.96 * scatter / case.accuracy) ** 2:.2g} runs for that accuracy; "
            f"plain Monte Carlo {(1.96 / case.accuracy) ** 2 / truth:.2g}"
        )


def two_level(seeds: range) -> None:
    """The sparse-data paper's example 2, with ten measurements of our own."""
    data = np.random.default_rng(seeds[0]).normal(1.6, 0.3, 10).tolist()
    start = time.process_time()
    space = space_of(
        {
            "X": {"type": "normal", "mean": 4.7, "std": 0.3},
            "Y": {"type": "sparse", "data": data, "design_value": 1.6},
            "Z": {"type": "interval", "lower": 4.1, "upper": 5.3},
        }
    )
    model = ModelFacts(
        [0, 1, 2], ("g",), 3000**2, evaluate=lambda x: {"g": 1 - x.prod(axis=1) / 20}
    )
    analyses: dict[str, Analysis] = {"c": Conservativeness(fails_above=0, target=0.02275)}
    findings = run_in_memory(Problem(space, {"high": model}, analyses, 4, 1), TwoLevel(), {})[3]
    found = findings["g"]["c"].summary
    print(
        f"two-level, {found['samples']} samples and {len(found['sensitivity'])} sensitivities: "
        f"{time.process_time() - start:.1f} CPU s, "
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB at most"
    )


if __name__ == "__main__":
    parts = {"two_level": two_level, "runs": runs, "peers": peers}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--seeds", type=int, default=5)
    arguments = parser.parse_args()
    for part in arguments.parts:
        parts[part](range(1, arguments.seeds + 1))
