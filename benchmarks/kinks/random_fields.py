"""The greatest value of random fields: whether `converged` is right, and whether the bands hold."""

from collections.abc import Callable, Iterable

import numpy as np
from scipy.stats import norm, qmc

from benchmarks.in_memory import run_in_memory
from hybriduq.common import Array
from hybriduq.study.load import load_study

PER_SEED, BUDGET, PLACES, DRAWS = 6, 60, 60, 2**17
TOLERANCES = np.array([0.001, 0.01])


def random_field(rng: np.random.Generator, inputs: int) -> Callable[[Array], Array]:
    """Three or four bumps. Their heights are power laws or loads; their places and widths drift."""
    count, along = rng.integers(3, 5), np.linspace(0, 1, PLACES)
    heights, drifts, widths = rng.standard_normal((3, inputs, count)) / np.sqrt(inputs)
    centres, drift = (np.arange(count) + 0.5) / count, rng.choice([0.0, 0.01, 0.03])
    shared, is_power_law = rng.standard_normal(inputs) / np.sqrt(inputs), rng.random() < 0.5

    def field(points: Array) -> Array:
        height = np.exp(0.12 * points @ heights) if is_power_law else 1 + 0.12 * points @ heights
        offsets = along - (centres + drift * points @ drifts)[..., None]
        bumps = np.exp(-((offsets / (0.12 * np.exp(3 * drift * points @ widths))[..., None]) ** 2))
        return np.einsum("nk,nkp->np", height, bumps) / (1 + 0.05 * points @ shared)[:, None]

    return field


def trial(seed: int, by_places: bool = True) -> tuple[str, int, Array, Array]:
    """The status, the runs, and the relative errors and bands of the mean and the variance."""
    rng = np.random.default_rng(seed)
    inputs = int(rng.choice([2, 3, 4, 6, 8, 10]))
    field = random_field(rng, inputs)
    draws = norm.ppf(qmc.Sobol(inputs, bits=40, rng=0).random(DRAWS))
    peaks = np.concatenate([field(part).max(axis=1) for part in np.split(draws, 32)])
    names = [f"x{j}" for j in range(inputs)]
    # It only declares the output: `field` is what is run.
    declared = " + ".join(names) + " + linspace(0, 1, 2)" * by_places
    study = load_study(
        {
            "variables": {name: {"type": "normal", "mean": 0, "std": 1} for name in names},
            "models": {"high": {"type": "expression", "outputs": {"y": declared}}},
            "derived": {"peak": "max(y)" if by_places else "y"},
            "analyses": {"moments": {"output": "peak"}},
            "budget": {"high": BUDGET},
            "batch": 8,
        }
    )
    model = {"high": lambda at: {"y": field(at) if by_places else field(at).max(axis=1)}}
    status, data, _, findings = run_in_memory(study.problem, study.method, model)
    cut, truth = findings["peak"]["moments"].summary[0], np.array([peaks.mean(), peaks.var()])
    errors = np.abs(np.array([cut["mean"][0], cut["variance"][0]]) / truth - 1)
    bands = np.array([cut["mean_error"][0], cut["variance_error"][0]]) / truth
    return status, len(data["high"]), errors, bands


def report(seeds: Iterable[int]) -> None:
    print("| Fitted | Converged | Of those, off by twice the tolerance | Bands that hold ", end="")
    print("| Median error of the mean | Of the variance |\n|---|---|---|---|---|---|")
    numbers = [1000 * seed + k for seed in seeds for k in range(PER_SEED)]
    for by_places in (True, False):
        found = [trial(number, by_places) for number in numbers]
        converged = np.array([own[0] == "converged" for own in found])
        errors, bands = (np.array([own[k] for own in found]) for k in (2, 3))
        wrong = (errors > 2 * TOLERANCES).any(axis=1) & converged
        cells = [
            "the places" if by_places else "the one number",
            f"{converged.sum()} of {len(found)}",
            str(wrong.sum()),
            f"{np.sum(errors <= bands)} of {errors.size}",
            *(f"{100 * own:.2g} %" for own in np.median(errors, axis=0)),
        ]
        print("|", " | ".join(cells), "|", flush=True)
