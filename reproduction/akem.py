"""Chen et al.'s AKEM paper: Ishigami, oscillator, borehole and wing rib."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.special import ndtri
from scipy.stats import qmc

from hybriduq.common.arrays import Array, Tree
from hybriduq.doe.sobol import sobol
from hybriduq.enrichment.improvement import contribution_to_mean
from hybriduq.methods.papers.akem import NO_THETA, Akem
from hybriduq.steps.workspace import Workspace
from hybriduq.store.hdf5 import read_tree
from hybriduq.surrogates.kriging.closed_form import ClosedForm
from hybriduq.surrogates.kriging.model import from_tree
from reproduction import plots
from reproduction.example import Example, Size, by_auto, effort, loaded, solve, with_model
from reproduction.references import as_formula, double_loop, moment_bounds
from reproduction.rows import (
    Row,
    error,
    judged,
    no_worse,
    procedure_only,
    run_counts,
    runs_row,
    shown,
    spread,
)

TRIALS = 100
SAMPLERS = ("Monte Carlo", "Latin hypercube", "Sobol")


@dataclass(frozen=True)
class AkemExample(Example):
    runs: int
    printed: tuple[float, float] | None = None
    """The paper's mean and variance by AKEM; None where ours is a stand-in for its model."""
    sampled: tuple[tuple[float, float], ...] = ()
    """The same by each of the `SAMPLERS`."""
    simple_runs: int | None = None
    """What it needs when it learns by the kriging variance alone."""
    mean_threshold: float = 0.01

    @property
    def study(self) -> Tree:
        """With the first output alone, which is the paper's."""
        study = super().study
        for model in study["models"].values():
            model["outputs"] = dict([next(iter(model["outputs"].items()))])
        return study

    def _study(self, seed: int) -> Tree:
        study: Tree = self.study | {"seed": seed, "analyses": {"moments": {}}}
        return with_model(study, study["models"]["high"])

    def _published(self, size: Size, seed: int, learning: str, out: Path) -> Tree:
        candidates = round(size.candidate_share * Akem().candidates)
        method = {"name": "akem", "learning": learning, "candidates": candidates}
        method["mean_threshold"] = self.mean_threshold
        study = self._study(seed) | {"method": method, "budget": {"high": 12 + size.added_runs}}
        return effort(solve(study, out)) | _history(study, out)

    def once(self, folder: Path, size: Size) -> Tree:
        study = as_formula(self._study(1), folder / "runs")
        true = moment_bounds(double_loop(study, 16 * size.reference_draws, folder / "true"))
        shared: Tree = {"true": true[0, :, 0], "sampled": _sampled(study, self.runs)}
        if self.simple_runs:
            shared["simple"] = self._published(size, 1, "variance", folder / "simple")
        return shared

    def repeat(self, folder: Path, size: Size, seed: int) -> Tree:
        auto = solve(by_auto(self._study(seed), size, {"high": self.runs}), folder / "auto")
        return {
            "ours": self._published(size, seed, "akem", folder / "ours"),
            "auto": effort(auto) | {"moments": moment_bounds(auto)[0, :, 0]},
        }

    def rows(self, once: Tree, repeats: list[Tree]) -> list[Row]:
        ours, auto = ([one[name] for one in repeats] for name in ("ours", "auto"))
        true, invented = once["true"], procedure_only("geometry")
        found = np.array([one["moments"][-1] for one in ours])
        by_auto = np.array([one["moments"] for one in auto])
        errors = [100 * np.abs(values / true - 1) for values in (found, by_auto)]
        stopping = "it stops when the estimate stalls, which it may do far from the true value"
        rows = []
        for s, statistic in enumerate(("Mean", "Variance")):
            verdict, paper, missed = invented, "", ""
            if self.printed:
                theirs = error(self.printed[s], true[s])
                verdict = no_worse(errors[0][:, s].mean(), theirs, stopping)
                paper, missed = shown(self.printed[s]), shown(theirs, 2)
            values = spread(found[:, s]), spread(by_auto[:, s]), shown(true[s])
            rows.append(Row(statistic, verdict, paper, *values))
            rows.append(Row("Its error, %", verdict, missed, *(spread(e[:, s], 2) for e in errors)))

        plain = [error(one["of_prediction"][-1], true[1]) for one in ours]
        cause = "the surrogate's own uncertainty, which Eq. 44 adds, is more than the fit lacks"
        closer = judged(np.mean(plain) >= errors[0][:, 1].mean(), "worse than by Eq. 44", cause)
        quantity = "The variance's error by Eq. 45, %"
        rows.append(Row(quantity, closer if self.printed else invented, "", spread(plain, 3)))
        rows.append(runs_row([self.runs], ours, auto, stopping if self.printed else invented))
        if self.simple_runs:
            simple = once["simple"]
            slower = simple["runs"][0] > np.mean([one["runs"][0] for one in ours])
            verdict = judged(slower, "more than with Eq. 51", stopping)
            missed = " / ".join(shown(e, 2) for e in 100 * np.abs(simple["moments"][-1] / true - 1))
            cell = f"{run_counts([simple])}; errors {missed} %"
            rows.append(Row("Runs, learning by variance", verdict, str(self.simple_runs), cell))
        return rows + [self._sampler_row(once, k) for k in range(len(SAMPLERS))]

    def _sampler_row(self, once: Tree, k: int) -> Row:
        errors = 100 * np.abs(once["sampled"][k] / once["true"] - 1)
        verdict, paper = procedure_only("geometry"), ""
        if self.sampled:
            theirs = 100 * np.abs(self.sampled[k] / once["true"] - 1)
            paper = " / ".join(shown(value, 2) for value in theirs)
            cause = "the paper's single trial is worse than any of ours"
            inside = (theirs <= errors.max(axis=0)).all()
            verdict = judged(inside, f"within the range of {TRIALS} trials", cause)
        ours = " / ".join(spread(column, 2) for column in errors.T)
        return Row(f"{SAMPLERS[k]}, {self.runs} runs: errors, %", verdict, paper, ours)

    def figures(self, once: Tree, repeats: list[Tree]) -> dict[str, Figure]:
        ours, true = repeats[0]["ours"], once["true"]
        labels = ("Runs", "Mean"), ("Runs", "Variance"), ("Runs", "log10 of the largest L")
        history, (mean, variance, learning) = plots.panels(*labels)
        runs, band = ours["counts"], 1.96 * np.sqrt(ours["variance_of_mean"])
        estimate = ours["moments"][:, 0]
        mean.fill_between(runs, estimate - band, estimate + band, alpha=0.2, **plots.OURS)
        variance.plot(runs, ours["of_prediction"], label="Eq. 45", color="#cc79a7")
        learning.plot(runs, np.log10(ours["learning"] + 1e-300), **plots.OURS)
        scatter, strips = plots.panels(("", "Mean"), ("", "Variance"))
        for s, (axes, strip) in enumerate(zip((mean, variance), strips)):
            axes.axhline(true[s], label="true", **plots.TRUE)
            axes.plot(runs, ours["moments"][:, s], label="akem", **plots.OURS)
            if simple := once.get("simple"):
                label = "learning by variance"
                axes.plot(simple["counts"], simple["moments"][:, s], label=label, **plots.RIVAL)
            # The first estimates may be off by orders of magnitude.
            reach = true[1] if s else np.sqrt(true[1]) / 2
            axes.set_ylim(np.clip(axes.get_ylim(), true[s] - reach, true[s] + reach))

            columns = [
                *once["sampled"][:, :, s],
                [one["ours"]["moments"][-1, s] for one in repeats],
                [one["auto"]["moments"][s] for one in repeats],
            ]
            strip.axhline(true[s], **plots.TRUE)
            for k, column in enumerate(columns):
                strip.plot([k] * len(column), column, "o", alpha=0.15 if k < 3 else 0.7, mew=0)
            strip.set_xticks(range(5), ["MC", "LHS", "Sobol", "akem", "auto"])
        return {
            "Convergence in the first repeat, with the mean's 95 % band": plots.with_legend(
                history
            ),
            f"{TRIALS} trials of each sampler at {self.runs} runs, and our repeats": scatter,
        }


def _history(study: Tree, out: Path) -> Tree:
    """Each round's estimates, and its learning function's maximum, from its stored surrogate."""
    workspace = Workspace(loaded(study), out)
    space, rounds = workspace.study.problem.space, workspace.rounds
    draws = ndtri(sobol(512, len(space.random), 0))
    points, lines = space.physical(draws, NO_THETA), []
    for number in range(rounds.count()):
        stored = read_tree(rounds.path(number), ["surrogates", "counts"])
        integrals = ClosedForm(from_tree(*stored["surrogates"].values()), space)
        mean, variance_of_mean, variance = Akem().estimates(integrals)
        covariance = integrals.covariance_with_mean(NO_THETA, points)
        learning = contribution_to_mean(covariance, integrals.model.predict_std(points), draws)
        plain = integrals.moments(NO_THETA[None])[0, 1]
        lines.append(
            (mean, variance, stored["counts"]["high"], variance_of_mean, plain, learning.max())
        )
    table = np.array(lines)
    names = ("counts", "variance_of_mean", "of_prediction", "learning")
    return {"moments": table[:, :2], **dict(zip(names, table[:, 2:].T))}


def _sampled(study: Tree, runs: int) -> Array:
    """(samplers, trials, 2): the mean and variance from plain sampling of a formula."""
    formula = loaded(study)
    space, evaluate = formula.problem.space, formula.models["high"].evaluate
    assert evaluate is not None
    size, rng = len(space.random), np.random.default_rng(0)
    found = np.empty((len(SAMPLERS), TRIALS, 2))
    for trial in range(TRIALS):
        latin = qmc.LatinHypercube(size, rng=rng).random(runs)
        for k, unit in enumerate((rng.random((runs, size)), latin, sobol(runs, size, trial))):
            (values,) = evaluate(space.physical(ndtri(unit), NO_THETA)).values()
            found[k, trial] = values.mean(), values.var(ddof=1)
    return found


# From its Tables 1, 3 and 5 and section 5.4.
EXAMPLES = [
    AkemExample(
        "ishigami",
        "Ishigami",
        136,
        (3.39, 43.51),
        ((3.29, 47.72), (3.36, 51.96), (3.41, 47.01)),
        294,
    ),
    AkemExample(
        "oscillator",
        "Oscillator",
        36,
        (0.5934, 0.0857),
        ((0.497, 0.1007), (0.5845, 0.0929), (0.5725, 0.0973)),
        107,
    ),
    AkemExample(
        "borehole",
        "Borehole",
        76,
        (78.05, 2023),
        ((74.94, 1872), (76.96, 1846), (80.11, 2394)),
        169,
    ),
    AkemExample("wing_rib", "Wing rib", 167, mean_threshold=0.0025),
]
