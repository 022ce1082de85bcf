"""Zhou et al.'s turbine disk through five stages of knowledge, against speed."""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np
from matplotlib.figure import Figure

from hybriduq.common.arrays import Tree
from hybriduq.result import Result
from hybriduq.tables import read_table, write_table
from reproduction import plots
from reproduction.example import (
    CONFIG,
    Example,
    Size,
    by_auto,
    effort,
    findings,
    read_study,
    solve,
    with_model,
)
from reproduction.rows import Row, close_to, procedure_only, run_counts, shown

STAGES = [CONFIG / f"disk_stage{stage}.yaml" for stage in range(1, 6)]
# Its Table 4, at 1200 rad/s.
PRINTED: Tree = {
    "reliability": (0.9565, (0.9648, 0.9895), 0.9748, (0.9445, 0.9975), 0.9871),
    "index": (1.7038, (1.8533, 2.3081), 2.1092, (1.5935, 2.8018), 2.2277),
}
R_SQUARED = 0.99784
# Where the inputs' 25 levels start and end, which its table rounds.
LEVELS = {"nu1": (0.285, 0.375), "nu2": (0.255, 0.345), "F": (23.98, 25.87)}
SOUND_DESIGN = {"name": "ud_ls", "runs": 25, "generators": [2, 3, 4, 6, 8, 9, 11, 12]}
ALIASED = (
    "Table 4 does not follow from Table 2, whose design cannot tell E2 from F, or nu2 from rho2"
)


def _at_stage(study: Tree, stage: int, sweep: bool = True) -> Tree:
    variables = read_study(STAGES[stage - 1])["variables"]
    if not sweep:
        variables["omega"] = {k: v for k, v in variables["omega"].items() if k != "sweep"}
    return study | {"variables": variables}


def _record(result: Result) -> Tree:
    found = {name: own["summary"] for name, own in findings(result).items()}
    record: Tree = {key: np.array(found["chance"][key], dtype=float) for key in PRINTED}
    if sweep := found.get("sweep"):
        record["speeds"] = np.array(sweep["values"])
        record["sweep"] = {k: np.array([c[k] for c in sweep["chance"]], float) for k in PRINTED}
    return record | found.get("response_surface", {}) | effort(result)


def _figures(stages: list[Tree]) -> dict[str, Figure]:
    figures = {}
    for level, numbers in ((1, (1, 3, 5)), (2, (2, 4))):
        figure, both = plots.panels(("Speed, rad/s", "Reliability"), ("Speed, rad/s", "Index"))
        for stage in numbers:
            speeds, colour = stages[stage - 1]["speeds"], f"C{stage - 1}"
            for axes, key in zip(both, PRINTED):
                pairs = stages[stage - 1]["sweep"][key]
                axes.plot(speeds, pairs, ".-", color=colour, label=[f"stage {stage}"] * 2)
                axes.fill_between(speeds, *pairs.T, color=colour, alpha=0.2)
        figures[f"Level {level} against speed, by ud_ls"] = plots.with_legend(figure)
    return figures


@dataclass(frozen=True)
class Disk(Example):
    """Its method draws nothing at random, so it is not repeated."""

    repeated: ClassVar[bool] = False

    def repeat(self, folder: Path, size: Size, seed: int) -> Tree:
        return {}

    def figures(self, once: Tree, repeats: list[Tree]) -> dict[str, Figure]:
        return _figures(once["ours"])


@dataclass(frozen=True)
class PrintedDisk(Disk):
    """On the paper's own 25 runs."""

    @property
    def files(self) -> list[Path]:
        return STAGES

    def once(self, folder: Path, size: Size) -> Tree:
        study, numbers = self.study, range(1, 6)
        model = study["models"]["high"]
        table = read_table(CONFIG / model["file"], [*study["variables"], "Smax"])
        for name, (lower, upper) in LEVELS.items():
            step = (upper - lower) / 24
            table[name] = lower + step * np.round((table[name] - lower) / step)
        table["rho2"][-1] = 7.61
        write_table(folder / "exact.csv", {name: list(column) for name, column in table.items()})
        exact = with_model(study, model | {"file": str((folder / "exact.csv").absolute())})
        variants = {
            "ours": [_at_stage(study, stage) for stage in numbers],
            "exact": [_at_stage(exact, stage, sweep=False) for stage in numbers],
        }
        return {
            name: [_record(solve(one, folder / name / str(k))) for k, one in zip(numbers, studies)]
            for name, studies in variants.items()
        }

    def rows(self, once: Tree, repeats: list[Tree]) -> list[Row]:
        fit = once["ours"][0]
        verdict = close_to([fit["r_squared"]], R_SQUARED, 0.001, "the fit is another")
        cell = f"{fit['r_squared']:.7f}; leave-one-out error {fit['leave_one_out_error']:.0f} MPa"
        rows = [Row("R² from 25 runs", verdict, shown(R_SQUARED), cell)]
        for key, printed in PRINTED.items():
            for stage, (paper, ours, exact) in enumerate(
                zip(printed, once["ours"], once["exact"]), 1
            ):
                verdict = close_to([ours[key]], paper, 1 if key == "reliability" else 5, ALIASED)
                cell = f"{shown(ours[key], 4)}; unrounded table {shown(exact[key], 4)}"
                rows.append(Row(f"Stage {stage}: {key}", verdict, shown(paper), cell))
        return rows


@dataclass(frozen=True)
class SolvedDisk(Disk):
    """On the CalculiX stand-in. As in the paper, one set of runs serves all stages."""

    @property
    def files(self) -> list[Path]:
        return [*super().files, *STAGES]

    def once(self, folder: Path, size: Size) -> Tree:
        study = with_model(self.study, self.study["models"]["high"])
        last = solve(_at_stage(study, 5) | {"method": SOUND_DESIGN}, folder / "5")
        runs = last.tree["runs"]["high"]
        columns = runs["inputs"] | runs["outputs"]
        write_table(folder / "runs.csv", {name: list(column) for name, column in columns.items()})
        table = {
            "type": "table",
            "file": str((folder / "runs.csv").absolute()),
            "outputs": ["stress"],
        }
        study = with_model(study, table) | {"method": "ud_ls"}
        earlier = [solve(_at_stage(study, stage), folder / str(stage)) for stage in range(1, 5)]
        auto = by_auto(self.study, size, self.study["budget"])
        stages = [_at_stage(auto, stage, sweep=False) for stage in range(1, 6)]
        return {
            "ours": [_record(result) for result in (*earlier, last)],
            "auto": [_record(solve(one, folder / "auto")) for one in stages],
        }

    def rows(self, once: Tree, repeats: list[Tree]) -> list[Row]:
        fit, verdict = once["ours"][0], procedure_only("geometry")
        cell = f"{fit['r_squared']:.7f}; leave-one-out error {fit['leave_one_out_error']:.2g} MPa"
        rows = [Row("R²", verdict, shown(R_SQUARED), cell)]
        for key, printed in PRINTED.items():
            for k, (paper, ours) in enumerate(zip(printed, once["ours"])):
                auto = shown(once["auto"][k][key])
                rows.append(
                    Row(f"Stage {k + 1}: {key}", verdict, shown(paper), shown(ours[key]), auto)
                )
        auto = run_counts(once["auto"][-1:])
        return [*rows, Row("Runs for all stages", verdict, "25", run_counts([fit]), auto)]


EXAMPLES = [
    PrintedDisk("disk_table", "Turbine disk, from the printed table"),
    SolvedDisk("turbine_disk", "Turbine disk, in CalculiX on a sound design"),
]
