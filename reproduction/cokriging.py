"""Liu et al.'s co-kriging paper: sine, roof truss, gear and frame."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import gaussian_kde

from hybriduq.common.arrays import Array, Tree
from hybriduq.doe.sobol import sobol_normal
from hybriduq.result import Result
from hybriduq.variables.space import Space
from reproduction import plots
from reproduction.example import Example, Size, by_auto, effort, loaded, solve
from reproduction.references import as_formula, double_loop, moment_bounds
from reproduction.rows import (
    Row,
    error,
    judged,
    no_worse,
    procedure_only,
    runs_row,
    shown,
    spread,
)

CANDIDATES = 100_000
DENSITY_DRAWS = 2048
VARIANTS = {
    "ours": ("cokriging_aei", plots.OURS),
    "unlearnt": ("without learning", plots.RIVAL),
    "auto": ("auto", plots.AUTO),
}


@dataclass(frozen=True)
class Cokriging(Example):
    first_runs: int
    thresholds: tuple[float, float]
    runs: tuple[int, int]
    errors: tuple[float, float]
    """The paper's worst errors of mean and variance over all cuts, in per cent."""
    unlearnt_errors: tuple[float, float]
    stand_in: bool = False

    def once(self, folder: Path, size: Size) -> Tree:
        study = as_formula(self.study, folder / "runs")
        formula = loaded(study)
        draws = 16 * size.reference_draws // 2 ** len(formula.problem.space.parameters)
        result = double_loop(study, draws, folder)
        (values,) = formula.models["high"].evaluate(_density_points(formula.problem.space)).values()  # type: ignore[misc]
        return {"bounds": moment_bounds(result), "samples": values.reshape(2, -1), **effort(result)}

    def repeat(self, folder: Path, size: Size, seed: int) -> Tree:
        study = self.study | {"seed": seed}
        points = _density_points(loaded(study).problem.space)

        def record(result: Result) -> Tree:
            samples = result.surrogate().predict(points).reshape(2, -1)
            return {"bounds": moment_bounds(result), "samples": samples, **effort(result)}

        def published(first: Tree, added: int, out: str) -> Tree:
            method = {
                "name": "cokriging_aei",
                "first_runs": first,
                "mean_threshold": self.thresholds[0],
                "improvement_threshold": self.thresholds[1],
                "candidates": round(size.candidate_share * CANDIDATES),
            }
            budget = {fidelity: count + added for fidelity, count in first.items()}
            return record(solve(study | {"method": method, "budget": budget}, folder / out))

        ours = published(_both(self.first_runs, self.first_runs), size.added_runs // 2, "ours")
        return {
            "ours": ours,
            "unlearnt": published(_both(*ours["runs"]), 0, "unlearnt"),
            "auto": record(solve(by_auto(study, size, _both(*self.runs)), folder / "auto")),
        }

    def rows(self, once: Tree, repeats: list[Tree]) -> list[Row]:
        own = {name: [one[name] for one in repeats] for name in VARIANTS}
        bounds = {name: np.array([one["bounds"] for one in own[name]]) for name in VARIANTS}
        invented = procedure_only("geometry") if self.stand_in else None
        rows = []
        for s, statistic in enumerate(("Mean", "Variance")):
            true = once["bounds"][:, s]
            # The paper averages its repeats' bounds before it takes their error.
            averaged = {name: error(b[:, :, s].mean(axis=0), true) for name, b in bounds.items()}
            single = {name: [error(one, true) for one in b[:, :, s]] for name, b in bounds.items()}
            cells = {n: f"{averaged[n]:.2g}; one run {spread(single[n], 2)}" for n in VARIANTS}
            cause = _why_off(bounds["ours"][:, :, s], true)
            verdict = invented or no_worse(averaged["ours"], self.errors[s], cause)
            widest = [spread(bounds[name][:, 0, s]) for name in ("ours", "auto")]
            gain = invented or judged(
                averaged["unlearnt"] > averaged["ours"],
                "worse than with learning",
                "learning seeks only low responses, and a Latin hypercube does as well",
            )
            rows += [
                Row(
                    f"{statistic} at alpha 0",
                    verdict,
                    "plotted",
                    widest[0],
                    widest[1],
                    shown(true[0]),
                ),
                Row(
                    "Its worst error, %",
                    verdict,
                    shown(self.errors[s]),
                    cells["ours"],
                    cells["auto"],
                ),
                Row(
                    "The same without learning",
                    gain,
                    shown(self.unlearnt_errors[s]),
                    cells["unlearnt"],
                ),
            ]
        cause = (
            "the stopping criteria rest on the kriging variance, whose fit the paper leaves open"
        )
        return [*rows, runs_row(self.runs, own["ours"], own["auto"], invented or cause)]

    def figures(self, once: Tree, repeats: list[Tree]) -> dict[str, Figure]:
        membership, cuts = plots.panels(("Mean", "Membership"), ("Variance", "Membership"))
        densities, places = plots.panels(
            ("Output, intervals at their lower ends", "Density"),
            ("Output, intervals at their upper ends", "Density"),
        )
        series = [("double loop", plots.TRUE, [once])]
        series += [(*VARIANTS[name], [one[name] for one in repeats]) for name in VARIANTS]
        for label, style, records in series:
            bounds = np.mean([one["bounds"] for one in records], axis=0)
            alphas = np.linspace(0, 1, len(bounds))
            for s, axes in enumerate(cuts):
                outline = np.r_[bounds[:, s, 0], bounds[::-1, s, 1]]
                axes.plot(outline, np.r_[alphas, alphas[::-1]], label=label, **style)
            for axes, true, samples in zip(places, once["samples"], records[0]["samples"]):
                values = true.mean() + true.std() * np.linspace(-4, 4, 120)
                axes.plot(values, gaussian_kde(samples)(values), label=label, **style)
        return {
            "Bounds against membership, averaged over the repeats": plots.with_legend(membership),
            "Densities of the output in the first repeat": plots.with_legend(densities),
        }


def _why_off(bounds: Array, true: Array) -> str:
    """Scatter, unless one of the worse (repeats, cuts, 2) bounds is three standard errors out."""
    misses = (bounds / true - 1).reshape(len(bounds), -1)
    bias, count = np.abs(misses.mean(axis=0)), len(bounds)
    worse = bias >= bias.max() / 2
    if count > 1 and (bias > 3 * misses.std(axis=0, ddof=1) / np.sqrt(count))[worse].any():
        return "the repeats err the same way, and the stopping criteria look at the mean alone"
    return f"the paper averages 30 repeats, and {count} leave this much scatter"


def _both(high: int, low: int) -> Tree:
    return {"high": int(high), "low": int(low)}


def _density_points(space: Space) -> Array:
    """Fuzzy inputs are at their peak, unless nothing else is epistemic."""
    ends = space.box(1.0) if np.less(*space.box(1.0)).any() else space.box()
    draws = sobol_normal(DENSITY_DRAWS, len(space.random), 0)
    return np.vstack([space.physical(draws, theta) for theta in ends])


# From its section 4 and Tables 2, 4, 6 and 8.
EXAMPLES = [
    Cokriging("sine", "Sine", 20, (0.005, 0.005), (32, 58), (0.36, 0.44), (4.79, 7.9)),
    Cokriging("roof_truss", "Roof truss", 28, (0.005, 1e-4), (49, 78), (0.12, 0.19), (0.15, 1.61)),
    Cokriging("gear", "Gear", 18, (0.002, 1e-4), (84, 46), (0.01, 3.44), (0.03, 40.19), True),
    Cokriging("frame", "Frame", 68, (0.005, 5e-4), (115, 147), (0.48, 0.76), (3.83, 17.07), True),
]
