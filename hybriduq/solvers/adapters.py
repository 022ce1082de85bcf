"""What differs between solvers: what each needs to start, and its true sign of success."""

import os
import re
from importlib.util import find_spec
from pathlib import Path

from hybriduq.common.errors import RunError
from hybriduq.solvers.processes import read_log, tail


class Adapter:
    """A program whose exit status tells the truth."""

    install = "install it, or give its full path"

    def check(self, command: list[str]) -> None:
        """Raise a `RunError` if something besides the program itself is missing."""

    def environment(self) -> dict[str, str]:
        return {}

    def verdict(self, folder: Path, status: int, log: str) -> str:
        """Why the run failed; nothing if it did not."""
        return f"exit status {status}" if status else ""

    def queued(self, folder: Path, log: str) -> bool:
        """Whether a run that timed out was still waiting for its turn."""
        return False


class Dakota(Adapter):
    def verdict(self, folder: Path, status: int, log: str) -> str:
        """As in Dakota, only the results file counts, unless a signal ended the driver."""
        return super().verdict(folder, min(status, 0), log)


class Calculix(Adapter):
    install = "install CalculiX (`apt-get install calculix-ccx`), or set `executable`"

    def verdict(self, folder: Path, status: int, log: str) -> str:
        if error := re.search(r"\*ERROR.*(?:\n.*\S.*){0,3}", log):
            return f"CalculiX: {' '.join(error[0].split())}"
        if status == 0 and "Job finished" not in log:
            return "CalculiX did not print `Job finished`"
        return super().verdict(folder, status, log)


class Abaqus(Adapter):
    install = "set `executable` to the ABAQUS command, or use `type: calculix`"

    def verdict(self, folder: Path, status: int, log: str) -> str:
        """The exit status is unreliable either way; the .sta file is not."""
        progress = read_log(folder / "job.sta")
        if "THE ANALYSIS HAS COMPLETED SUCCESSFULLY" in progress:
            return ""
        for name in ("job.dat", "job.msg"):
            if error := re.search(r"\*\*\*ERROR.*(?:\n.*\S.*){0,3}", read_log(folder / name)):
                return f"ABAQUS, in {name}: {' '.join(error[0].split())}"
        if progress:
            return f"ABAQUS did not complete; job.sta ends:\n{tail(progress)}"
        return f"ABAQUS wrote no job.sta (exit status {status})"

    def queued(self, folder: Path, log: str) -> bool:
        return "queue" in log.lower() and not (folder / "job.sta").exists()


class OpenSees(Adapter):
    install = "install OpenSees, or set `executable`"

    def check(self, command: list[str]) -> None:
        if command[0] != "python":
            return
        packages = ["opensees"] if command[1] == "-m" else ["openseespy", "opensees"]
        if not any(map(find_spec, packages)):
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


ADAPTERS = {
    "command": Adapter(),
    "dakota_driver": Dakota(),
    "calculix": Calculix(),
    "abaqus": Abaqus(),
    "opensees": OpenSees(),
}
