"""What every example provides, and how it runs its study."""

import shutil
from abc import ABC, abstractmethod
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import ClassVar

from matplotlib.figure import Figure

import hybriduq
from hybriduq.common.arrays import Array, Tree
from hybriduq.result import Result
from hybriduq.store.runs import RunStore
from hybriduq.study.document import parse_document
from hybriduq.study.load import Study, load_study
from reproduction.rows import Row

CONFIG = Path(__file__).parents[1] / "config"


@dataclass(frozen=True)
class Size:
    """How much effort is spent. None of it changes a method's rules."""

    added_runs: int
    """The most runs that learning may add to a first design."""
    candidate_share: float
    """Of the published number of candidates for the next run."""
    reference_draws: int
    outer_samples: int


SIZES = {
    "tiny": Size(2, 0.01, 2**9, 64),
    "default": Size(150, 0.2, 2**14, 1024),
    "paper": Size(400, 1.0, 2**16, 3000),
}


@dataclass(frozen=True)
class Example(ABC):
    name: str
    """Also its study file's, unless `files` says otherwise."""
    title: str
    repeated: ClassVar[bool] = True

    @property
    def files(self) -> list[Path]:
        return [CONFIG / f"{self.name}.yaml"]

    @property
    def study(self) -> Tree:
        return read_study(self.files[0])

    def missing(self) -> str | None:
        """The command that installs its solver, if that is missing."""
        kind = self.study["models"]["high"]["type"]
        if kind == "calculix" and not shutil.which("ccx"):
            return "apt-get install calculix-ccx"
        if kind == "opensees" and not find_spec("openseespy"):
            return "pip install 'hybriduq[opensees]'"
        return None

    @abstractmethod
    def once(self, folder: Path, size: Size) -> Tree:
        """The references, and whatever else all repeats share."""

    @abstractmethod
    def repeat(self, folder: Path, size: Size, seed: int) -> Tree: ...

    @abstractmethod
    def rows(self, once: Tree, repeats: list[Tree]) -> list[Row]: ...

    @abstractmethod
    def figures(self, once: Tree, repeats: list[Tree]) -> dict[str, Figure]:
        """By caption."""


def read_study(path: Path) -> Tree:
    return dict(parse_document(path.read_text(encoding="utf-8")).data)


def loaded(study: Tree) -> Study:
    return load_study(study, CONFIG)


def solve(study: Tree, out: Path) -> Result:
    """Variants need folders of their own, or `auto` would start from the others' runs."""
    return hybriduq.run(study, out, folder=CONFIG, report=False, progress=False)


def solver_values(study: Tree, points: Array, out: Path) -> Array:
    """The high-fidelity model's only output at `points`."""
    (values,) = RunStore(out, loaded(study).models["high"]).run(points).outputs.values()
    return values


def with_model(study: Tree, model: Tree) -> Tree:
    """The study on one model, without a low fidelity."""
    budget = {key: runs for key, runs in study.get("budget", {}).items() if key == "high"}
    return study | {"models": {"high": model}, "budget": budget}


def with_formula(study: Tree, formula: str) -> Tree:
    (output,) = study["models"]["high"]["outputs"]
    return with_model(study, {"type": "expression", "outputs": {output: formula}})


def by_auto(study: Tree, size: Size, budget: Tree) -> Tree:
    """The study by `auto`, within `budget` and the effort allowed."""
    most = 2 * len(study["variables"]) + 8 + size.added_runs
    return study | {"method": "auto", "budget": {key: min(n, most) for key, n in budget.items()}}


def effort(result: Result) -> Tree:
    runs = result.summary["runs"]
    return {"runs": [runs["high"], runs["low"]], "stopped": result.status != "budget_exhausted"}


def findings(result: Result) -> Tree:
    """Of the only output, by analysis."""
    (output,) = result.tree["outputs"].values()
    return dict(output["findings"])
