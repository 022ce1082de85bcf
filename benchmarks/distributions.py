"""The figures of docs/distributions.md. Each is the median and the worst of several seeds."""

import argparse
import multiprocessing
import resource
import time
from itertools import product
from pathlib import Path

import numpy as np
from scipy.stats import ncx2, norm
from threadpoolctl import threadpool_limits

from benchmarks.in_memory import run_in_memory
from hybriduq.common.arrays import Array, Tree
from hybriduq.doe.sobol import sobol_normal
from hybriduq.study.document import parse_document
from hybriduq.study.load import load_study

CONFIG = Path(__file__).parents[1] / "config"

# Lower and upper mean, then variance: by quadrature and by 2^17 Sobol draws on the models.
TRUE_BOUNDS = {
    "ten_bar": [0.92531e-2, 2.71451e-2, 0.50694e-7, 4.32247e-7],
    "duffing": [1.53894e-2, 1.88447e-2, 0.89745e-5, 1.54222e-5],
}
BY_AUTO = {"method": "auto", "budget": {"high": 300}, "analyses": ["moments"]}

NORMAL = {"type": "normal", "mean": 0, "std": 1}
ANGLE = {"type": "uniform", "lower": -np.pi, "upper": np.pi}


def interval(lower: float, upper: float) -> Tree:
    return {"type": "interval", "lower": lower, "upper": upper}


def lognormal_cdf(value: Array) -> Array:
    return norm.cdf(2 * np.log(np.maximum(value, 1e-300)))


# Variables, formula, and distribution functions whose envelope is the p-box.
PBOXES = {
    "x + e": ({"x": NORMAL, "e": interval(0, 1)}, lambda v: [norm.cdf(v), norm.cdf(v - 1)]),
    "x": (
        {"x": {"type": "normal", "mean": interval(0, 1), "std": interval(1, 3)}},
        lambda v: [norm.cdf(v, mean, std) for mean in (0, 1) for std in (1, 3)],
    ),
    "exp(x / 2) + sin(e)": (
        {"x": NORMAL, "e": interval(0, 3)},
        lambda v: [lognormal_cdf(v), lognormal_cdf(v - 1)],
    ),
    "(x + e)**2": (
        {"x": NORMAL, "e": interval(-1, 2)},
        lambda v: [ncx2.cdf(v, 1, 1e-12), ncx2.cdf(v, 1, 4)],
    ),
}


def read(name: str) -> Tree:
    return parse_document((CONFIG / f"{name}.yaml").read_text(encoding="utf-8")).data


def solve(study: Tree) -> Tree:
    """The first output's summaries, and what they cost."""
    start = time.process_time()
    with threadpool_limits(1):
        loaded = load_study(study, CONFIG)
        evaluate = loaded.models["high"].evaluate
        assert evaluate
        status, data, fit, findings = run_in_memory(
            loaded.problem, loaded.method, {"high": evaluate}
        )
    output = next(iter(fit))
    return {name: finding.summary for name, finding in findings[output].items()} | {
        "converged": status == "converged",
        "runs": len(data["high"]) + getattr(fit[output], "evaluations", 0),
        "seconds": time.process_time() - start,
        "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    }


def repeat(study: Tree, seeds: int) -> list[Tree]:
    """A process for each seed, so that its peak memory is its own."""
    with multiprocessing.Pool(1, maxtasksperchild=1) as pool:
        return pool.map(solve, [study | {"seed": seed + 1} for seed in range(seeds)], chunksize=1)


def of_formula(variables: Tree, formula: str, analysis: str) -> Tree:
    model = {"type": "expression", "outputs": {"y": formula}}
    return {"variables": variables, "models": {"high": model}, "analyses": [analysis]}


def show(title: str, results: list[Tree], **errors: Array | list[float]) -> None:
    def spread(values: Array | list[float]) -> str:
        return f"{np.median(values):.2g} (worst {np.max(values):.2g})"

    runs = [result["runs"] for result in results]
    parts = [
        f"runs {np.median(runs):.0f} (most {max(runs)})",
        f"converged {sum(result['converged'] for result in results)}/{len(results)}",
        *(f"{name} {spread(values)}" for name, values in errors.items()),
        f"CPU s {spread([result['seconds'] for result in results])}",
        f"MB {max(result['megabytes'] for result in results):.0f}",
    ]
    print(f"{title}: {', '.join(parts)}", flush=True)


def paper_examples(seeds: int, changes: Tree) -> None:
    for name, truth in TRUE_BOUNDS.items():
        study = read(name) | changes
        results = repeat(study, seeds)
        cuts = [result["moments"][0] for result in results]
        misses = np.abs(np.array([cut["mean"] + cut["variance"] for cut in cuts]) - truth)
        held = misses <= [cut["mean_error"] + cut["variance_error"] for cut in cuts]
        percent = 100 * misses / truth
        title = f"{name}, {study['method']} (bands hold {held.sum()}/{held.size})"
        errors = {"mean %": percent[:, :2].max(axis=1), "variance %": percent[:, 2:].max(axis=1)}
        show(title, results, **errors)


def pboxes(seeds: int) -> None:
    for formula, (variables, exact) in PBOXES.items():
        results, misses = repeat(of_formula(variables, formula, "pbox"), seeds), []
        for cut in (result["pbox"][0] for result in results):
            cdfs = exact(np.array(cut["value"]))
            edges = [np.min(cdfs, axis=0), np.max(cdfs, axis=0)]
            misses.append(np.abs(np.subtract([cut["lower"], cut["upper"]], edges)).max())
        show(f"p-box of {formula}", results, error=misses)


def ishigami(seeds: int) -> None:
    formula = "sin(a) + 7 * sin(b)**2 + 0.1 * c**4 * sin(a)"
    results = repeat(of_formula(dict.fromkeys("abc", ANGLE), formula, "sobol"), seeds)
    a, b, ac = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
    exact = np.array([a, b, 0, a + ac, b, ac]) / (a + b + ac)
    found = [
        [pair[0] for kind in ("first_order", "total") for pair in entry[kind].values()]
        for entry in (result["sobol"]["indices"][0] for result in results)
    ]
    show("Ishigami's indices", results, error=np.abs(found - exact).max(axis=1))


def curve(seeds: int) -> None:
    """Against the model itself, at 2048 draws x 42 points: both ends of A along 21 values of wx."""
    study = read("duffing_history")
    problem = load_study(study, CONFIG).problem
    evaluate = problem.models["high"].evaluate
    assert evaluate
    draws, moments = sobol_normal(2048, 3, seed=0), []
    for theta in product((0.54, 0.66), np.linspace(0.9, 1.1, 21)):
        points = problem.space.physical(draws, np.array(theta))
        histories = evaluate(points)["displacement"]
        moments.append([histories.mean(axis=0), histories.std(axis=0)])
    exact = np.stack([np.min(moments, axis=0), np.max(moments, axis=0)], axis=1)
    results = repeat(study, seeds)
    cuts = [result["moments"][0] for result in results]
    misses = np.abs([[cut["mean"], cut["std"]] for cut in cuts] - exact)
    held = np.mean(misses <= [[cut["mean_error"], cut["std_error"]] for cut in cuts])
    percent = 100 * misses.max(axis=(2, 3)) / np.abs(exact).max(axis=(1, 2))
    errors = {"mean, % of peak": percent[:, 0], "std, % of peak": percent[:, 1]}
    show(f"Duffing's history (bands hold {100 * held:.0f} %)", results, **errors)


PARTS = {
    "pod_kriging": lambda seeds: paper_examples(seeds, {}),
    "auto": lambda seeds: paper_examples(seeds, BY_AUTO),
    "pbox": pboxes,
    "sobol": ishigami,
    "curve": curve,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    parser.add_argument("--seeds", type=int, default=5)
    arguments = parser.parse_args()
    for part in arguments.parts:
        PARTS[part](arguments.seeds)
