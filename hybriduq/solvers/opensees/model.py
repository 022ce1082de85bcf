"""Running OpenSees: what it needs to start, and its true sign of success."""

import os
import re
from importlib.util import find_spec
from pathlib import Path

from hybriduq.common import RunError
from hybriduq.solvers.external.model import LOG, CommandModel
from hybriduq.solvers.processes import read_log

FAILED_STEP = r"analyze failed|FAILURE\S* ::"
# What watch.tcl and watch.py write: a line for each change in how the analysis goes.
STATUS = "analyze.status"
_WATCH = "hybriduq_watch"
_TCL_ERROR = re.compile(
    r'(.*)\n +(?:while executing|invoked from within)\n(?:.*\n){1,200}? +\(file ".*" line \d+\)'
)
# OpenSees goes on without the file, and so without the earthquake.
_NO_FILE = re.compile(r"Path\w*Series.*could not open file.*")


class OpenSeesModel(CommandModel):
    install = "install OpenSees, or set `executable`"
    revision = 1
    evidence = (STATUS,)

    def launch(self, command: list[str], folder: Path) -> list[str]:
        """A script of ours runs the user's, since OpenSees does not tell how `analyze` ended."""
        script = self.definition["script"]
        suffix = ".py" if script.lower().endswith(".py") else ".tcl"
        watch = Path(__file__).with_name(f"watch{suffix}").read_text(encoding="utf-8")
        name = ascii(script) if suffix == ".py" else f"{{{script}}}"
        (folder / f"{_WATCH}{suffix}").write_text(watch.replace('"MODEL"', name), encoding="utf-8")
        at = command.index(script)
        return [*command[:at], f"{_WATCH}{suffix}", *command[at + 1 :]]

    def solver_files(self, folder: Path) -> list[str]:
        for path in folder.glob(f"{_WATCH}.*"):
            path.unlink()
        return super().solver_files(folder)

    def verdict(self, folder: Path, status: int, log: str) -> str:
        """The Berkeley binary exits with 0 after a Tcl error."""
        errors = [line for line in _events(folder) if line.startswith("Tcl error")]
        return errors[0] if errors else super().verdict(folder, status, log)

    def check_log(self, folder: Path) -> str:
        events, log = _events(folder), read_log(folder / LOG)
        success, failure = self.definition["success"], self.definition["failure"]
        if missing := _NO_FILE.search(log):
            return f"OpenSees: {missing[0].strip()}; list the file under `files`"
        if not events and (error := _TCL_ERROR.search(log)):
            return f"Tcl error: {error[1].strip()}"
        if failure and events[-1:] == ["failed"]:
            return "its last `analyze` failed, which `failure` forbids unless it is null"
        watched = bool({"ok", "failed"} & set(events)) and failure == FAILED_STEP
        return self.match_log(folder, success, None if watched else failure)

    def cautions(self, folder: Path) -> list[str]:
        events, failure = _events(folder), self.definition["failure"]
        if "abandoned" in events:
            return [
                "an `analyze` failed, and the script went on to the next analysis without a retry"
            ]
        if not failure and events[-1:] == ["failed"]:
            return ["the last `analyze` failed, and `failure: null` lets the results so far count"]
        if not events and failure == FAILED_STEP and re.search(failure, read_log(folder / LOG)):
            return [
                "a failed step was taken for a failed run, though the script may have retried it; "
                "if an earlier hybriduq made the run, `hybriduq run --retry-failed` judges it anew"
            ]
        return []

    def check_available(self) -> None:
        super().check_available()
        command = self.definition["commands"][-1]
        packages = ["opensees"] if command[1] == "-m" else ["openseespy", "opensees"]
        if command[0] == "python" and not any(map(find_spec, packages)):
            raise RunError(
                f"the package {packages[0]} is missing; run `pip install 'hybriduq[opensees]'`"
            )

    def environment(self) -> dict[str, str]:
        """openseespy's Linux wheel holds the BLAS that it needs, but does not look there."""
        from ctypes.util import find_library

        wheel = find_spec("openseespylinux")
        if wheel is None or wheel.origin is None or find_library("blas"):
            return {}
        folders = [os.environ.get("LD_LIBRARY_PATH"), str(Path(wheel.origin).parent / "lib")]
        return {"LD_LIBRARY_PATH": os.pathsep.join(filter(None, folders))}


def _events(folder: Path) -> list[str]:
    return read_log(folder / STATUS).splitlines()
