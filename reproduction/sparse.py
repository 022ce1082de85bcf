"""Liu et al.'s sparse-data paper: three numerical examples and the press."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from hybriduq.common.arrays import Array, Tree
from hybriduq.result import Result
from hybriduq.tables import read_table
from reproduction import plots
from reproduction.differences import finite_differences
from reproduction.example import CONFIG, Example, Size, by_auto, effort, loaded, solve
from reproduction.references import as_formula
from reproduction.rows import Row, judged, procedure_only, run_counts, shown, spread

AUTO_BUDGET = {"high": 40, "low": 40}
# Both estimates are sampled. Their gap is measured in level per standard deviation of the input.
SHARE, FLOOR = 0.15, 0.02
LEVEL_GAP = 0.05
FRESH_OUTER = 64
NOISY = "both estimates rest on the few outer samples that lie near the target"
TRUE_LAWS: Tree = {
    "Y1": {"type": "normal", "mean": 4.7, "std": 0.3},
    "Y2": {"type": "normal", "mean": 1.6, "std": 0.3},
}


@dataclass(frozen=True)
class SparseExample(Example):
    lacking: str
    levels: dict[str, float] = field(default_factory=dict)
    slopes: dict[str, tuple[float, ...]] = field(default_factory=dict)
    failures: dict[str, float] = field(default_factory=dict)
    """Its failure probabilities under the true laws, in per cent."""
    three_level: bool = False

    def _study(self, size: Size, seed: int) -> Tree:
        study = self.study
        settings = study["analyses"]["conservativeness"] | {"outer": size.outer_samples}
        return study | {"seed": seed, "analyses": {"conservativeness": settings}}

    def once(self, folder: Path, size: Size) -> Tree:
        study: Tree = as_formula(self._study(size, 1), folder / "runs") | {"method": "two_level"}
        shared = finite_differences(loaded(study), 2 * size.outer_samples)
        if study["models"] != self.study["models"]:
            shared["true"] = _record(solve(study, folder / "true"))
        if self.three_level:
            variables = {
                name: own | {"combine": "draw"} if own["type"] == "sparse" else own
                for name, own in study["variables"].items()
            }
            shared["three"] = _record(solve(study | {"variables": variables}, folder / "three"))
        if self.levels:
            shared["fresh"] = _with_fresh_data(study, size.outer_samples // 64, folder / "fresh")
        if self.failures:
            known = study | {"variables": TRUE_LAWS}
            known["analyses"] = {"failure_probability": {"fails_above": 0}}
            for name, one in (
                ("sampled", known | {"method": "monte_carlo"}),
                ("auto", by_auto(known, size, {"high": AUTO_BUDGET["high"]})),
            ):
                found = solve(one, folder / name).summary["outputs"]
                shared[name] = {
                    g: own["failure_probability"][0]["bounds"][0] for g, own in found.items()
                }
        return shared

    def repeat(self, folder: Path, size: Size, seed: int) -> Tree:
        study = self._study(size, seed)
        budget = {fidelity: AUTO_BUDGET[fidelity] for fidelity in study["models"]}
        auto = _record(solve(by_auto(study, size, budget) | {"batch": 8}, folder))
        # On a solver, `two_level` samples the surrogate of `auto`, so it may have the same runs.
        return {"auto": auto, "ours": _record(solve(study | {"method": "two_level"}, folder))}

    def rows(self, once: Tree, repeats: list[Tree]) -> list[Row]:
        rows, unknown = [], procedure_only(self.lacking)
        for output, printed_failure in self.failures.items():
            sampled, auto = (100 * once[name][output] for name in ("sampled", "auto"))
            verdict = judged(
                abs(sampled - printed_failure) <= 0.02, "within 0.02 points", "sampling error"
            )
            quantity = f"{output}: failure under the true laws, %"
            rows.append(
                Row(quantity, verdict, shown(printed_failure), shown(sampled, 4), shown(auto, 4))
            )
        for output, differenced in once["slopes"].items():
            found = [[one[name]["outputs"][output] for one in repeats] for name in ("ours", "auto")]
            levels = [[one["level"] for one in own] for own in found]
            paper = shown(self.levels[output]) if self.levels else "plotted"
            true = shown(once["true"]["outputs"][output]["level"], 3) if "true" in once else ""
            quantity = f"{output}: level at 2.275 %"
            rows.append(
                Row(quantity, unknown, paper, spread(levels[0], 3), spread(levels[1], 3), true)
            )
            if self.levels:
                rows.append(_fresh_row(self.levels[output], once["fresh"][output]))
            if self.three_level:
                three = once["three"]["outputs"][output]["level"]
                cause = "mixing the families is not the same as drawing one for each outer sample"
                agree = abs(three - np.mean(levels[0])) <= LEVEL_GAP
                verdict = judged(agree, f"within {LEVEL_GAP} of two levels", cause)
                rows.append(
                    Row("The same by three-level sampling", verdict, "agrees", shown(three, 3))
                )

            slopes = [np.array([one["slopes"] for one in own]) for own in found]
            if not (differenced.any() or slopes[0].any()):
                continue  # The level is stuck at 0 or 1, so there is nothing to compare.
            gap = np.abs((slopes[0].mean(axis=0) - differenced) * once["stds"]).max()
            allowed = max(SHARE * np.abs(differenced * once["stds"]).max(), FLOOR)
            rule = f"within {100 * SHARE:g} % of finite differences"
            verdict = judged(gap <= allowed, rule, NOISY)
            cells = ["; ".join(spread(column, 3) for column in own.T) for own in slopes]
            printed, true = (
                "; ".join(shown(value, 3) for value in own)
                for own in (self.slopes.get(output, ()), differenced)
            )
            quantity = f"{output}: sensitivity to {', '.join(self.study['variables'])}"
            rows.append(Row(quantity, verdict, printed or "plotted", cells[0], cells[1], true))
        ours, auto = (run_counts([one[name] for one in repeats]) for name in ("ours", "auto"))
        return [*rows, Row("Runs", unknown, "3000 x 3000" if self.slopes else "", ours, auto)]

    def figures(self, once: Tree, repeats: list[Tree]) -> dict[str, Figure]:
        outputs = list(once["slopes"])
        figure, panels = plots.panels(*((f"Failure probability of {g}", "Level") for g in outputs))
        series = [
            ("two_level", plots.OURS, repeats[0]["ours"]),
            ("auto", plots.AUTO, repeats[0]["auto"]),
        ]
        series += [("three levels", plots.RIVAL, once["three"])] if self.three_level else []
        for axes, output in zip(panels, outputs):
            reach = max(0.1, np.quantile(series[0][2]["outputs"][output]["samples"], 0.9))
            grid = np.linspace(0, reach, 200)
            for label, style, record in series:
                samples = record["outputs"][output]["samples"]
                axes.plot(grid, (samples[:, None] <= grid).mean(axis=0), label=label, **style)
            axes.axvline(0.02275, label="target", **plots.TRUE)
            axes.set_ylim(0, 1.02)
        return {"Conservativeness level in the first repeat": plots.with_legend(figure)}


def _record(result: Result) -> Tree:
    outputs = {}
    for name, own in result.tree["outputs"].items():
        found = own["findings"]["conservativeness"]
        outputs[name] = {
            "level": found["summary"]["level"],
            "slopes": np.array(list(found["summary"]["sensitivity"].values())),
            "samples": found["details"]["samples"],
        }
    return {"outputs": outputs, **effort(result)}


def _with_fresh_data(study: Tree, count: int, folder: Path) -> Tree:
    """By output, the levels from `count` other sets of measurements of the same size."""
    size = len(read_table(CONFIG / study["variables"]["Y1"]["data"], ["Y1"])["Y1"])
    settings = study["analyses"]["conservativeness"] | {"outer": FRESH_OUTER}
    rng, records = np.random.default_rng(0), []
    for number in range(count):
        variables = {
            name: study["variables"][name]
            | {"data": rng.normal(law["mean"], law["std"], size).tolist()}
            for name, law in TRUE_LAWS.items()
        }
        fresh = study | {"variables": variables, "analyses": {"conservativeness": settings}}
        records.append(_record(solve(fresh, folder / str(number)))["outputs"])
    return {output: np.array([one[output]["level"] for one in records]) for output in records[0]}


def _fresh_row(paper: float, levels: Array) -> Row:
    ends = levels.min(), levels.max()
    inside = ends[0] - 1 / FRESH_OUTER <= paper <= ends[1] + 1 / FRESH_OUTER
    verdict = judged(inside, "within that range", "the paper's data are a rarer sample than these")
    return Row(
        f"Its range over {len(levels)} other data sets", verdict, shown(paper), shown(ends, 2)
    )


DATA, AUXILIARY = "data", "parameters for the interval's auxiliary laws"

# From its section 6.1 and Tables 1 to 5.
EXAMPLES = [
    SparseExample(
        "sparse_10",
        "Example 1, 10 points",
        DATA,
        {"G1": 0.2801, "G2": 0.2003, "G3": 0.9999},
        failures={"G1": 1.79, "G2": 1.49, "G3": 0.0},
    ),
    SparseExample(
        "sparse_100", "Example 1, 100 points", DATA, {"G1": 0.8502, "G2": 0.5797, "G3": 0.9999}
    ),
    SparseExample(
        "sparse_hybrid",
        "Example 2",
        DATA,
        slopes={"G1": (0.512, 2.858, 0.713), "G2": (-1.246, 2.328, 1.37)},
        three_level=True,
    ),
    SparseExample(
        "sparse_pbox",
        "Example 3, p-box",
        AUXILIARY,
        slopes={"G1": (0.464, 0.931, 0.272), "G2": (-1.446, 1.363, -7.119)},
    ),
    SparseExample(
        "sparse_multimodal",
        "Example 3, multi-modal",
        AUXILIARY,
        slopes={"G1": (0.353, 1.255, 0.977), "G2": (-1.889, 1.435, -8.223)},
    ),
    SparseExample(
        "sparse_evidence",
        "Example 3, evidence",
        DATA,
        slopes={"G1": (0.909, 0.453, 0.653), "G2": (-0.663, 0.777, -3.07)},
    ),
    SparseExample(
        "press",
        "Press",
        "geometry or data",
        slopes={"stretch": (1.812, -5.374, -3.626, 7.241)},
        three_level=True,
    ),
]
