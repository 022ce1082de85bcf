"""Run a study from Python."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hybriduq.result import Result, load
from hybriduq.steps.pipeline import run_here, started
from hybriduq.steps.progress import closing_lines, say
from hybriduq.steps.workspace import Workspace
from hybriduq.study.load import load_study


def run(
    study: Path | str | Mapping[str, Any],
    out: Path | str | None = None,
    *,
    cores: int = 1,
    folder: Path | str | None = None,
    report: bool = True,
    progress: bool = True,
) -> Result:
    """Run a study, or resume it, in this process, with solver runs on up to `cores` cores.

    `study` is a file, or a dict of the same content whose paths start from `folder`. `out` is
    `results/<name>` by default. Raises `StudyError` for a bad study and `RunError` for one that
    cannot be finished.
    """
    if not isinstance(cores, int) or cores < 1:
        raise ValueError(f"`cores` is a positive whole number, not {cores!r}")
    if folder is not None and not isinstance(study, Mapping):
        raise ValueError("`folder` is for a dict; the paths in a file start from its own folder")
    workspace = Workspace(load_study(study, None if folder is None else Path(folder)), out)
    tell = say if progress else lambda line: None
    with started(workspace):
        run_here(workspace, tell, lambda step: step.name == "report" and not report, cores)
        if progress:
            say(closing_lines(workspace.out))
        return load(workspace.out)
