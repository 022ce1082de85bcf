"""A study together with its results folder."""

import platform
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path

import h5py
import numpy
import scipy

from hybriduq import __version__
from hybriduq.common import HIGH, Array, Data, Fidelity, RunError, StudyError, Tree
from hybriduq.methods.base import Problem
from hybriduq.solvers.sources import digest
from hybriduq.steps.results_folder import remember, results_folder
from hybriduq.store.hdf5 import read_tree
from hybriduq.store.locks import LockHeld, lock
from hybriduq.store.rounds import Rounds
from hybriduq.store.runs import Detail, RunStore
from hybriduq.study.load import Study, load_study

LOCK = "rounds/controller.lock"
CURRENT = "rounds/current.h5"


class Workspace:
    def __init__(self, study: Study, out: Path | str | None, proposing: bool = False) -> None:
        """While `proposing`, a table of runs may grow; otherwise its rows are all there is."""
        self.study = study
        self.out = results_folder(study, out)
        self._found_by_default = not out
        self.tables = [fidelity for fidelity, model in study.models.items() if not model.launchable]
        self.proposing = proposing and bool(self.tables)
        key = study.hash[:16] + ("-propose" if self.proposing else "")
        self.rounds = Rounds(self.out / "rounds" / key)
        self.edition = digest([study.hash, study.text, __version__])
        """Tells results apart, which also quote the study's text."""
        self.stores = {
            fidelity: RunStore(self.out / "runs", model) for fidelity, model in study.models.items()
        }

    @cached_property
    def problem(self) -> Problem:
        """The study's problem with the budgets that its design settled."""
        return self.with_budgets(read_tree(self.rounds.design, ["budgets"])["budgets"])

    def with_budgets(self, budgets: Tree) -> Problem:
        problem = self.study.problem
        models = {key: replace(facts, budget=budgets[key]) for key, facts in problem.models.items()}
        return replace(problem, models=models)

    def remember_folder(self) -> None:
        """So that a start from another folder finds these runs."""
        if self._found_by_default:
            remember(self.study, self.out)

    def check_runs(self) -> None:
        """Refuse, before any run, a study that the table or the stored runs cannot serve."""
        for fidelity, store in self.stores.items():
            known, place = store.model.known, f"{self.study.path or 'study'}: models.{fidelity}"
            if known and known.get("absent") and not self.proposing:
                raise StudyError(
                    f"{place}.file: {known['file']} does not exist; check the path, "
                    "or start the table with `hybriduq propose`"
                )
            for output, reason in store.unreadable().items():
                raise StudyError(
                    f"{place}.outputs.{output}: the stored runs cannot give it: {reason}\n"
                    "No run was made again. Mend the output or the model; "
                    "`hybriduq run --retry-failed` makes the runs again as they are"
                )

    def complete(self, data: Data) -> Data:
        """A round's runs with their curves, and with their fields if the method fits those."""
        detail: Detail = "fields" if self.study.method.fits_curves else "curves"
        return {key: self.stores[key].complete(runs, detail) for key, runs in data.items()}

    def cautions(self, fidelity: Fidelity, points: Array) -> list[str]:
        return [f"models.{fidelity}: {text}" for text in self.stores[fidelity].cautions(points)]

    def check_unchanged(self) -> None:
        if self.study.path:
            reload_study(self.study.path, self.study.hash)

    @property
    def header(self) -> Tree:
        """What the columns of `runs` and `proposal` are."""
        variables = self.study.problem.space.variables
        return {
            "names": [variable.name for variable in variables],
            "units": [variable.unit for variable in variables],
            "output_units": self.study.models[HIGH].units,
        }

    @property
    def provenance(self) -> Tree:
        libraries = {module.__name__: module.__version__ for module in (numpy, scipy, h5py)}
        return {
            "study_hash": self.study.hash,
            "seed": self.study.problem.seed,
            "written": datetime.now(UTC).isoformat(timespec="seconds"),
            "platform": f"{platform.system()} {platform.machine()}",
            "versions": {"hybriduq": __version__, "python": platform.python_version(), **libraries},
        }

    @contextmanager
    def held(self) -> Iterator[None]:
        """Be the folder's only controller, and clear away what a killed one left."""
        with ExitStack() as stack:
            try:
                stack.enter_context(lock(self.out / LOCK, wait=False))
            except LockHeld:
                raise RunError(
                    f"a study is already running in {self.out}; wait for it or stop it, "
                    "or give this one another output folder"
                ) from None
            for draft in self.out.glob("rounds/.*.draft"):
                shutil.rmtree(draft, ignore_errors=True)
            for folder in (self.out, self.out / "rounds", self.rounds.folder):
                for partial in folder.glob(".*.partial"):
                    partial.unlink(missing_ok=True)
            yield


def reload_study(path: Path, expected_hash: str) -> Study:
    """The study as it is on disk, which must still be the one that was started."""
    try:
        study = load_study(path)
    except StudyError:
        study = None
    if study is None or study.hash != expected_hash:
        raise RunError(
            f"{path}, or a file that it names, was edited while the study ran. "
            "Start it again to go on with the edit; the finished runs are kept"
        )
    return study
