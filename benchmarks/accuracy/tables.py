"""The benchmark's figures as Markdown, and its plot."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.accuracy.case import Case
from benchmarks.accuracy.library import LIBRARY
from benchmarks.accuracy.papers import PAPERS
from benchmarks.accuracy.trials import Trial, peers_of
from hybriduq.analyses.moments.tolerance import Tolerance
from hybriduq.common.arrays import Array

# The trials of every seed, by case, by `auto`, `tolerance` or a peer, and by share of the budget.
Results = dict[tuple[str, str, float], list[Trial]]

PLOTTED_SHARES = (0.35, 0.5, 0.75, 1.0)
# The true bounds are not known better than this, so smaller errors all count the same.
RESOLUTION = 1e-6


class Scores:
    def __init__(self, results: Results, truths: dict[str, Array]) -> None:
        self.results, self.truths = results, truths

    def error(self, case: Case, tool: str, share: float = 1.0) -> Array:
        errors = [t.errors(self.truths[case.name]) for t in self.results[case.name, tool, share]]
        return np.maximum(np.median(errors, axis=0), RESOLUTION)

    def ratio(self, case: Case) -> Array:
        """Against the best peer, taken for the mean and for the variance separately."""
        return self.error(case, "auto") / np.min(
            [self.error(case, p) for p in peers_of(case)], axis=0
        )

    def stopped(self, case: Case) -> list[Trial]:
        return self.results[case.name, "tolerance", 1.0]

    def markdown(self) -> str:
        return "\n".join([*self._accuracy(), "", *self._half(), "", *self._summary()]) + "\n"

    def _accuracy(self) -> Iterator[str]:
        yield _row(
            "Problem",
            "Inputs",
            "Runs",
            "`auto`",
            "SMT KRG",
            "SMT MFK",
            "OpenTURNS PCE",
            "Ratio",
            "Converged",
        )
        yield _row(*["---"] * 9)
        for case in PAPERS + LIBRARY:
            tools = ("auto", "SMT KRG", "SMT MFK", "OpenTURNS PCE")
            errors = [
                _pair(100 * self.error(case, t)) if (case.name, t, 1.0) in self.results else ""
                for t in tools
            ]
            runs = [trial.runs for trial in self.stopped(case) if trial.status == "converged"]
            stops = f"{len(runs)} of {len(self.stopped(case))}" + (
                f", at {np.median(runs):.0f}" if runs else ""
            )
            budget = f"{case.budget} + {case.low_budget}" if case.low else case.budget
            yield _row(
                f"{case.name} ({case.traits})",
                len(case.variables),
                budget,
                *errors,
                _pair(self.ratio(case)),
                stops,
            )

    def _half(self) -> Iterator[str]:
        yield _row("Problem", "Paper's runs", "Paper's error", "`auto`'s runs", "`auto`'s error")
        yield _row(*["---"] * 5)
        for case in PAPERS:
            ours = _pair(100 * self.error(case, "auto", 0.5))
            yield _row(
                case.name, case.budget, _pair(100 * np.array(case.paper), 3), case.budget // 2, ours
            )

    def _summary(self) -> Iterator[str]:
        yield _row("Measure", "Result")
        yield _row("---", "---")
        for label, cases in (("the papers' problems", PAPERS), ("the other functions", LIBRARY)):
            ratios = np.array([self.ratio(case) for case in cases])
            middle = f"median {np.median(ratios):.2g}, worst {ratios.max():.2g}"
            yield _row(f"Ratio on {label}", f"geometric mean {_geometric(ratios):.2g}, {middle}")
        trials = [(t, self.truths[c.name]) for c in PAPERS + LIBRARY for t in self.stopped(c)]
        used = np.array([np.abs(trial.bounds - truth) / trial.bands for trial, truth in trials])
        yield _row(
            "Bands that hold the true bound", f"{100 * np.mean(used <= 1):.0f} % of {used.size}"
        )
        yield _row("Median band over true error", f"{1 / np.median(used):.1f}")
        asked = [Tolerance().mean, Tolerance().variance]
        right = [(t.errors(truth) <= asked).all() for t, truth in trials if t.status == "converged"]
        yield _row("`converged` results within tolerance", f"{sum(right)} of {len(right)}")
        for peer in ("SMT KRG", "SMT MFK"):
            fits = [
                self.results[c.name, peer, 1.0] for c in PAPERS + LIBRARY if peer in peers_of(c)
            ]
            gains = [np.median([t.fit_seconds / t.own_fit_seconds for t in own]) for own in fits]
            spread = f"{min(gains):.1f} to {max(gains):.0f}"
            yield _row(
                f"{peer}'s CPU time for one fit over ours",
                f"median {np.median(gains):.1f}, range {spread}",
            )

    def plot(self, path: Path) -> None:
        figure = Figure(figsize=(13, 5.5), layout="constrained")
        grid = figure.subplots(2, len(PAPERS), sharex="col")
        colours = {
            "auto": "#c0392b",
            "SMT KRG": "#2b6cb0",
            "SMT MFK": "#2f855a",
            "OpenTURNS PCE": "#888888",
        }
        for column, case in zip(grid.T, PAPERS):
            runs = [int(share * case.budget) for share in PLOTTED_SHARES]
            for row, axes in enumerate(column):
                for tool in ("auto", *peers_of(case)):
                    errors = [100 * self.error(case, tool, share)[row] for share in PLOTTED_SHARES]
                    axes.semilogy(runs, errors, "o-", color=colours[tool], label=tool, markersize=4)
                axes.plot(
                    case.budget, 100 * np.array(case.paper)[row], "k*", markersize=10, label="paper"
                )
                axes.grid(alpha=0.3)
            column[0].set_title(case.name)
            column[1].set_xlabel("high-fidelity runs")
        grid[0, 0].set_ylabel("error of the mean (%)")
        grid[1, 0].set_ylabel("error of the variance (%)")
        figure.legend(*grid[0, -1].get_legend_handles_labels(), loc="outside lower center", ncols=5)
        figure.savefig(path, dpi=90)


def _row(*cells: object) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"


def _pair(values: Array, digits: int = 2) -> str:
    return " / ".join(
        np.format_float_positional(v, digits, fractional=False, trim="-") for v in values
    )


def _geometric(values: Array) -> float:
    return float(np.exp(np.log(values).mean()))
