"""The peak of Duffing's history: from its instants, beside one number fitted to as many runs."""

from collections.abc import Iterable
from itertools import product
from pathlib import Path

import numpy as np
from scipy.stats import norm, qmc

from benchmarks.in_memory import run_in_memory
from hybriduq.common import Array, Tree
from hybriduq.study.document import parse_document
from hybriduq.study.load import load_study
from simulators import duffing

CONFIG = Path(__file__).parents[2] / "config"
SIZES = (50, 100)
# The true bounds: a grid over the two intervals, then more draws at its extremes.
GRID, SEARCH_DRAWS, FINAL_DRAWS = (3, 21), 2**11, 2**16


def _peaks(points: Array) -> Array:
    return np.abs(duffing.history(*points.T)["displacement"]).max(axis=1)


def true_bounds() -> Array:
    """(2, 2): of the mean and of the variance."""

    def moments(theta: tuple[float, ...], count: int) -> tuple[float, float]:
        draws = norm.ppf(qmc.Sobol(3, rng=0).random(count))
        random = np.array([2 * np.pi, 0.03, 100]) * (1 + 0.1 * draws)
        peaks = _peaks(np.column_stack([random, np.tile(theta, (count, 1))]))
        return peaks.mean(), peaks.var()

    thetas = list(product(np.linspace(0.54, 0.66, GRID[0]), np.linspace(0.9, 1.1, GRID[1])))
    table = np.array([moments(theta, SEARCH_DRAWS) for theta in thetas])
    ends = [(column.argmin(), column.argmax()) for column in table.T]
    return np.array([[moments(thetas[i], FINAL_DRAWS)[k] for i in ends[k]] for k in (0, 1)])


def solve(seed: int, runs: int, by_instants: bool) -> tuple[Array, Array]:
    """The bounds and their bands."""
    settings: Tree = parse_document((CONFIG / "duffing_history.yaml").read_text()).data
    settings |= {"seed": seed, "budget": {"high": runs}}
    settings["analyses"] = {"moments": {"output": "peak", "tolerance": {"mean": 0, "variance": 0}}}
    settings["derived"] = {"peak": "absmax(displacement)"}
    if not by_instants:
        del settings["derived"]
        settings["models"]["high"] |= {"function": "peak", "outputs": ["peak"]}
    study = load_study(settings, CONFIG)

    def model(points: Array) -> dict[str, Array]:
        return duffing.history(*points.T) if by_instants else {"peak": _peaks(points)}

    cut = run_in_memory(study.problem, study.method, {"high": model})[3]["peak"]["moments"].summary[
        0
    ]
    return np.array([cut["mean"], cut["variance"]]), np.array(
        [cut["mean_error"], cut["variance_error"]]
    )


def report(seeds: Iterable[int]) -> None:
    truth = true_bounds()
    print(
        "| Runs | Fitted | RMS error of the mean's bounds | Of the variance's | Bands that hold |"
    )
    print("|---|---|---|---|---|")
    for runs, by_instants in product(SIZES, (False, True)):
        values, bands = np.swapaxes([solve(seed, runs, by_instants) for seed in seeds], 0, 1)
        mean, variance = 100 * np.sqrt(np.mean((values / truth - 1) ** 2, axis=(0, 2)))
        held = np.abs(values - truth) <= bands
        what = "the instants" if by_instants else "the one number"
        print(
            f"| {runs} | {what} | {mean:.2g} % | {variance:.2g} % | {held.sum()} of {held.size} |",
            flush=True,
        )
