"""Systems of smooth failure modes in unlike units: the error from 40 runs, and runs to converge."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.stats import norm, qmc

from benchmarks.in_memory import run_in_memory
from hybriduq.common import Tree
from hybriduq.study.load import load_study

RUNS = 40
# The true value: this many Sobol draws, of this many times the inputs' standard deviations.
DRAWS, WIDTH = 2**22, 1.6


@dataclass(frozen=True)
class System:
    """Each input is (family, mean, standard deviation). `fails` is valid Python and a study's."""

    inputs: dict[str, tuple[str, float, float]]
    outputs: dict[str, str]
    fails: str

    def study(self, seed: int, budget: int) -> Tree:
        laws = self.inputs.items()
        return {
            "seed": seed,
            "variables": {k: {"type": law, "mean": m, "std": s} for k, (law, m, s) in laws},
            "models": {"high": {"type": "expression", "outputs": self.outputs}},
            "derived": {"fails": self.fails},
            "analyses": {"failure_probability": {}},
            "budget": {"high": budget},
        }

    def truth(self) -> float:
        """By importance sampling of the formulas, with no part of hybriduq."""
        draws = WIDTH * norm.ppf(qmc.Sobol(len(self.inputs), bits=40, rng=0).random(DRAWS))
        weights = np.exp((norm.logpdf(draws) - norm.logpdf(draws, scale=WIDTH)).sum(axis=1))
        known: Tree = {name: getattr(np, name) for name in ("sqrt", "exp", "sin", "cos")}
        for (name, (law, mean, std)), draw in zip(self.inputs.items(), draws.T):
            spread = np.sqrt(np.log1p((std / mean) ** 2)) if law == "lognormal" else 0.0
            known[name] = (
                mean * np.exp(spread * (draw - spread / 2)) if spread else mean + std * draw
            )
        known |= {name: eval(text, dict(known)) for name, text in self.outputs.items()}
        condition = self.fails.replace(" or ", " | ").replace(" and ", " & ")
        return float(np.mean(weights * eval(condition, known)))


def _standard(names: str) -> dict[str, tuple[str, float, float]]:
    return dict.fromkeys(names, ("normal", 0.0, 1.0))


_BEAM = {"X": ("normal", 500, 100), "Y": ("normal", 1000, 100), "E": ("lognormal", 2.9e7, 1.45e6)}
_BEAM_OUTPUTS = {
    "stress": "600 * Y / (2.5 * t**2) + 600 * X / (6.25 * t)",
    "sag": "4e6 / (E * 2.5 * t) * sqrt((Y / t**2) ** 2 + (X / 6.25) ** 2)",
}
_OSCILLATOR = {
    "m": ("normal", 1, 0.05),
    "c1": ("normal", 1, 0.1),
    "c2": ("normal", 0.1, 0.01),
    "r": ("normal", 0.5, 0.05),
    "t1": ("normal", 1, 0.2),
    "F": ("normal", 0.6, 0.1),
}
_SWING = "2 * F / (c1 + c2) * sin(sqrt((c1 + c2) / m) * t1 / 2)"

SYSTEMS = {
    "four branches": System(
        _standard("ab"),
        {
            "g1": "3 + 0.1 * (a - b) ** 2 - (a + b) / sqrt(2)",
            "g2": "1e3 * (3 + 0.1 * (a - b) ** 2 + (a + b) / sqrt(2))",
            "g3": "1e-3 * (a - b + 6 / sqrt(2))",
            "g4": "1e6 * (b - a + 6 / sqrt(2))",
        },
        "(g1 < 0) or (g2 < 0) or (g3 < 0) or (g4 < 0)",
    ),
    "a mode that shows only far out": System(
        _standard("ab"),
        {"g1": "4 - b + exp(-(a**2) / 10) + (a / 5) ** 4", "g2": "1e4 * (12.5 - a * b)"},
        "(g1 < 0) or (g2 < 0)",
    ),
    "wavy, in parallel": System(
        _standard("ab"),
        {"g1": "2.2 - b + 0.4 * sin(1.5 * a)", "g2": "500 * (exp(0.4 * a) - 0.1 * b)"},
        "(g1 < 0) and (g2 > 800)",
    ),
    "three in parallel": System(
        _standard("abc"),
        {
            "g1": "200 * exp(0.15 * a + 0.05 * b)",
            "g2": "0.01 * (b + 0.5 * c + 0.1 * a**2)",
            "g3": "1e5 / sqrt(1 + exp(0.5 * c + 0.3 * a))",
        },
        "(g1 > 250) and (g2 > 0.018) and (g3 < 6e4)",
    ),
    "cantilever, series": System(
        _BEAM | {"t": ("normal", 3.9, 0.05), "R": ("normal", 4e4, 2000)},
        _BEAM_OUTPUTS,
        "(stress > R) or (sag > 2.25)",
    ),
    "strut, mixed": System(
        {
            "P": ("lognormal", 60, 9),
            "E": ("lognormal", 200, 14),
            "d": ("normal", 40, 1.2),
            "e": ("lognormal", 3, 0.9),
        },
        {
            "critical": "4.2e-7 * E * d**4",
            "stress": "1273 * P / d**2 * (1 + 8 * e / d * (1 + P / (4.2e-7 * E * d**4)))",
            "shortening": "1.4e3 * P / (E * d**2)",
        },
        "(critical < 2.1 * P) or ((stress > 150) and (shortening > 0.36))",
    ),
    "oscillator, series": System(
        _OSCILLATOR,
        {
            "ductility": f"{_SWING} / r",
            "force": f"1e3 * c1 * {_SWING}",
            "hertz": "sqrt((c1 + c2) / m) / 6.283",
        },
        "(ductility > 2.4) or (force > 1150) or (hertz < 0.135)",
    ),
    "six inputs, mixed": System(
        _standard("abcdef"),
        {
            "g1": "300 * exp(0.1 * a + 0.06 * b - 0.04 * c) + 3 * d**2",
            "g2": "2e-3 * (3 + c + 0.5 * d + 0.15 * e * f)",
            "g3": "8e4 * (1 + 0.08 * e - 0.05 * f) / (1 + 0.03 * a)",
            "g4": "sqrt(30 + 3 * b + 2 * f + 0.3 * c**2 + 0.2 * b**2 + 0.1 * f**2)",
        },
        "((g1 > 380) and (g2 > 9e-3)) or ((g3 < 6.4e4) and (g4 > 6))",
    ),
}


def solve(system: System, seed: int, budget: int) -> tuple[str, int, float, float]:
    """The status, the runs, the probability and its band."""
    study = load_study(system.study(seed, budget))
    assert study.problem.high.evaluate
    models = {"high": study.problem.high.evaluate}
    status, data, _, findings = run_in_memory(study.problem, study.method, models)
    cut = findings["fails"]["failure_probability"].summary[0]
    return status, len(data["high"]), cut["bounds"][1], cut["error"][1]


def report(seeds: Iterable[int]) -> None:
    print(f"| System | Inputs | True value | Worst error from {RUNS} runs | Runs to converge |")
    print("|---|---|---|---|---|")
    for name, system in SYSTEMS.items():
        truth, errors, runs = system.truth(), [], []
        for seed in seeds:
            status, count, value, _ = solve(system, seed, RUNS)
            errors.append(abs(value / truth - 1))
            if count == RUNS:
                status, count, value, _ = solve(system, seed, 200)
            runs.append(f"{count}{'' if status == 'converged' else ' (not converged)'}")
        row = [name, len(system.inputs), f"{truth:.3g}", f"{100 * max(errors):.1f} %"]
        print("|", " | ".join(map(str, [*row, ", ".join(runs)])), "|", flush=True)
