"""The greatest von Mises stress of a CalculiX bracket whose hot spot moves, from 30 runs.

python -m benchmarks.hot_spot [SEEDS]
"""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.interpolate import BarycentricInterpolator
from scipy.stats import norm, qmc

import hybriduq
from hybriduq.common import HIGH, Array, Tree
from hybriduq.steps.workspace import Workspace
from hybriduq.study.document import parse_document
from hybriduq.study.load import load_study

ROOT = Path(__file__).parents[1]
CONFIG, DECKS = ROOT / "config", ROOT / "simulators" / "bracket"
STUDY: Tree = parse_document((CONFIG / "bracket.yaml").read_text(encoding="utf-8")).data
RUNS, DRAWS = 30, 2**20
# The stresses are smooth in the depth, so a polynomial through this many depths is exact.
DEPTHS = 9


def solve(values: dict[str, float], folder: Path) -> Array:
    """(points, 6) stresses, with nothing of hybriduq's between the deck and its result."""
    for source, target in (("bracket.inp", "job.inp"), ("mesh.inp", "mesh.inp")):
        parts = (DECKS / source).read_text(encoding="ascii").replace("}}", "{{").split("{{")
        parts[1::2] = [f"{eval(part, dict(values)):.10g}" for part in parts[1::2]]
        (folder / target).write_text("".join(parts), encoding="ascii")
    subprocess.run(["ccx", "-i", "job"], cwd=folder, check=True, capture_output=True)
    rows = map(str.split, (folder / "job.dat").read_text(encoding="ascii").splitlines())
    return np.array([row[2:8] for row in rows if len(row) >= 8 and row[0].isdigit()], dtype=float)


def element_stresses(folder: Path, count: int) -> Array:
    """(count, elements): the greatest von Mises stress of each, by superposing unit loads.

    σ² is a quadratic form in the three loads, whose six coefficients depend on the depth alone.
    """
    *loads, depth = STUDY["variables"].values()
    scores = norm.ppf(qmc.Sobol(4, rng=np.random.default_rng(0)).random(count) + 2.0**-31)
    mean, std = np.array([(load["mean"], load["std"]) for load in loads]).T
    spread = np.sqrt(np.log1p((std / mean) ** 2))
    forces = mean * np.exp(spread * scores[:, :3] - spread**2 / 2)
    nodes = 5.5 * np.cos(np.pi * (np.arange(DEPTHS) + 0.5) / DEPTHS)
    cases = [
        {"F1": 0.0, "F2": 0.0, "F3": 0.0, name: 1.0, "h": depth["mean"] + depth["std"] * node}
        for node in nodes
        for name in ("F1", "F2", "F3")
    ]
    unit = np.array([solve(case, folder) for case in cases]).reshape(DEPTHS, 3, -1, 6)
    mises = np.diag([1.5] * 3 + [3.0] * 3)
    mises[:3, :3] -= 0.5
    i, j = np.triu_indices(3)
    forms = np.einsum("dkpa,ab,dkpb->dkp", unit[:, i], mises, unit[:, j]).reshape(DEPTHS * 6, -1)
    lagrange, found = BarycentricInterpolator(nodes, np.eye(DEPTHS)), []
    for rows in np.array_split(np.arange(count), 1 + count // 2048):
        pairs = forces[rows][:, i] * forces[rows][:, j] * np.where(i == j, 1, 2)
        terms = (lagrange(scores[rows, 3])[:, :, None] * pairs[:, None]).reshape(len(rows), -1)
        found.append(np.sqrt((terms @ forms).reshape(len(rows), -1, 8).max(axis=2)))
    return np.vstack(found)


def estimates(seed: int, out: Path) -> tuple[Tree, Tree, Tree]:
    """The moments from the field, those from the one number at the same runs, and the map."""
    exact = {"moments": {"tolerance": {"mean": 0, "variance": 0}}}
    study = STUDY | {"seed": seed, "analyses": exact, "budget": {HIGH: RUNS}}
    result = hybriduq.run(study, out, folder=CONFIG, report=False, progress=False)
    assert result.summary["runs"][HIGH] == RUNS
    workspace = Workspace(load_study(study, CONFIG), out)
    points = np.column_stack(list(result.tree["runs"][HIGH]["inputs"].values()))
    data = {HIGH: replace(workspace.stores[HIGH].lookup(points), fields={})}
    method, problem = workspace.study.method, workspace.problem
    alone = method.assess(problem, data, method.fit(problem, data, None), final=True)
    by_field = result.summary["outputs"]["stress"]["moments"][0]
    return by_field, alone["stress"]["moments"].summary[0], result.tree["fields"]["stress"]


def main(seeds: int = 5) -> None:
    with TemporaryDirectory() as folder:
        stresses = element_stresses(Path(folder), DRAWS)
        found = [estimates(seed, Path(folder) / str(seed)) for seed in range(1, seeds + 1)]
    peaks = stresses.max(axis=1)
    true = {"mean": peaks.mean(), "variance": peaks.var()}
    chances = np.bincount(stresses.argmax(axis=1), minlength=stresses.shape[1]) / DRAWS
    shares = (f"element {e + 1} {100 * chances[e]:.1f} %" for e in np.flatnonzero(chances > 0.005))
    print(f"True mean {true['mean']:.3f} MPa and variance {true['variance']:.2f} MPa².")
    print(f"The hot spot: {', '.join(shares)}.\n")
    print(f"| Fitted to {RUNS} runs | Statistic | Median error | Largest error | Within its band |")
    print("|---|---|---|---|---|")
    for index, fitted in enumerate(("The stress components", "The one number")):
        for name, value in true.items():
            errors = np.array([abs(own[index][name][1] - value) for own in found])
            within = np.sum(errors <= [own[index][f"{name}_error"][1] for own in found])
            cells = (f"{100 * error / value:.2g} %" for error in (np.median(errors), errors.max()))
            print(f"| {fitted} | {name} | {' | '.join(cells)} | {within} of {seeds} |")
    print("\n| By element | Largest error | Within its band |\n|---|---|---|")
    by_element = {"mean": stresses.mean(axis=0), "std": stresses.std(axis=0), "hot_spot": chances}
    for name, values in by_element.items():
        errors = np.array([np.abs(own[2][name][:, 1] - values) for own in found])
        share = np.mean(errors <= [own[2][f"{name}_error"][:, 1] for own in found])
        largest = 100 * errors.max() / (1.0 if name == "hot_spot" else values.max())
        unit = "percentage points" if name == "hot_spot" else "% of the largest"
        print(f"| `{name}` | {largest:.2g} {unit} | {100 * share:.0f} % |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
