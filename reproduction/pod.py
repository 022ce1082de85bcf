"""Li and Chang's POD-kriging paper: ten-bar truss and Duffing oscillator."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from hybriduq.common.arrays import Tree
from hybriduq.result import Result
from reproduction import plots
from reproduction.example import Example, Size, by_auto, effort, findings, solve
from reproduction.references import double_loop, moment_bounds
from reproduction.rows import Row, close_to, judged, run_counts, shown, spread

AUTO_BUDGET = 150
# The paper's own sample of some 10,000 random draws is no more exact than this, in per cent.
TOLERANCES = (0.5, 3.0)
PBOX_TOLERANCE = 0.02


@dataclass(frozen=True)
class PodExample(Example):
    snapshots: tuple[int, int]
    """The paper's random draws and interval points."""
    printed: tuple[tuple[float, float], ...]
    """Its bounds on the mean and on the variance."""

    def once(self, folder: Path, size: Size) -> Tree:
        return _record(double_loop(self.study, 2 * size.reference_draws, folder, inner_points=8))

    def repeat(self, folder: Path, size: Size, seed: int) -> Tree:
        study = self.study | {"seed": seed}
        draws = min(self.snapshots[0], size.reference_draws)
        published = {"method": {"name": "pod_kriging", "samples": draws}}
        published["budget"] = {"high": draws * self.snapshots[1]}
        auto = by_auto(study, size, {"high": AUTO_BUDGET}) | {"batch": 16}
        return {
            "ours": _record(solve(study | published, folder / "ours")),
            "auto": _record(solve(auto, folder / "auto")),
        }

    def rows(self, once: Tree, repeats: list[Tree]) -> list[Row]:
        ours, auto = ([one[name] for one in repeats] for name in ("ours", "auto"))
        cause = (
            "the paper's energy criterion keeps too few modes, and we keep what the moments need"
        )
        rows = []
        for s, statistic in enumerate(("Mean", "Variance")):
            found = [[one["bounds"][s] for one in records] for records in (ours, auto)]
            verdict = close_to(found[0], self.printed[s], TOLERANCES[s], cause)
            cells = shown(self.printed[s]), *map(spread, found), shown(once["bounds"][s])
            rows.append(Row(statistic, verdict, *cells))
        gaps = [[_gap(one, once) for one in records] for records in (ours, auto)]
        cause = "the kriging of the modes' coefficients is too coarse"
        verdict = judged(np.mean(gaps[0]) <= PBOX_TOLERANCE, f"within {PBOX_TOLERANCE}", cause)
        quantity = "P-box: largest gap to Monte Carlo's"
        rows.append(Row(quantity, verdict, "plotted", *(spread(gap, 2) for gap in gaps)))
        cause = "the bounds' bands are still wider than the tolerance"
        verdict = judged(all(one["stopped"] for one in ours), "converged within its runs", cause)
        paper = f"{self.snapshots[0]} x {self.snapshots[1]} = {np.prod(self.snapshots)}"
        return [*rows, Row("Runs", verdict, paper, run_counts(ours), run_counts(auto))]

    def figures(self, once: Tree, repeats: list[Tree]) -> dict[str, Figure]:
        figure, (axes,) = plots.panels(("Output", "Probability"))
        for label, style, box in (
            ("double loop", plots.TRUE, once),
            ("pod_kriging", plots.OURS, repeats[0]["ours"]),
            ("auto", plots.AUTO, repeats[0]["auto"]),
        ):
            for side in ("lower", "upper"):
                axes.plot(box["value"], box[side], label=label, **style)
        return {"P-box in the first repeat": plots.with_legend(figure)}


def _record(result: Result) -> Tree:
    (box,) = findings(result)["pbox"]["summary"]
    edges = {key: np.array(box[key]) for key in ("value", "lower", "upper")}
    return {"bounds": moment_bounds(result)[0], **edges, **effort(result)}


def _gap(box: Tree, true: Tree) -> float:
    return max(
        np.abs(np.interp(true["value"], box["value"], box[side]) - true[side]).max()
        for side in ("lower", "upper")
    )


# From its Tables 2 and 4.
EXAMPLES = [
    PodExample(
        "ten_bar",
        "Ten-bar truss",
        (10544, 47),
        ((0.92709e-2, 2.71383e-2), (0.51083e-7, 4.37718e-7)),
    ),
    PodExample(
        "duffing",
        "Duffing oscillator",
        (6479, 12),
        ((1.53533e-2, 1.8834e-2), (0.83672e-5, 1.48053e-5)),
    ),
]
