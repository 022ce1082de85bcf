"""Where a study's results are, when no folder is given."""

import os
from contextlib import suppress
from pathlib import Path

from hybriduq.common.atomic import write_atomically
from hybriduq.solvers.sources import digest
from hybriduq.study.load import Study


def results_folder(study: Study, out: Path | str | None) -> Path:
    """`results/<name>` here, unless that is new and the study was started from another folder."""
    here = Path(out or Path("results", study.folder_name)).expanduser().resolve()
    if out or study.path is None:
        return here
    home = study.path.resolve().parent
    beside, *above = (folder / "results" / study.folder_name for folder in (home, *home.parents))
    # Further up, a folder of that name may well be another study's.
    own = [folder for folder in above if _holds(folder, f"rounds/{study.hash[:16]}")]
    used = [
        folder
        for folder in (here, *_remembered(study), beside, *own)
        if _holds(folder, "rounds", "runs")
    ]
    # The single run of a `check` must not hide a study that has got further.
    started = [folder for folder in used if (folder / "rounds").is_dir()]
    return [*started, *used, here][0].resolve()


def _holds(folder: Path, *names: str) -> bool:
    return any(os.access(folder / name, os.F_OK) for name in names)  # Even where we may not look.


def remember(study: Study, out: Path) -> None:
    """In the user's own state folder, as the study's may be shared or read-only."""
    if study.path:
        with suppress(OSError, RuntimeError):
            write_atomically(_note(study), os.fsencode(out))


def _remembered(study: Study) -> list[Path]:
    try:
        return [Path(os.fsdecode(_note(study).read_bytes()))]
    except (OSError, RuntimeError):
        return []


def _note(study: Study) -> Path:
    state = os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state"
    name = digest([str(study.path and study.path.resolve()), study.folder_name])
    return Path(state, "hybriduq", "results", name)
