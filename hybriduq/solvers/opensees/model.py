"""Running OpenSees: what it needs to start."""

import os
from importlib.util import find_spec
from pathlib import Path

from hybriduq.common import RunError
from hybriduq.solvers.external.model import CommandModel


class OpenSeesModel(CommandModel):
    install = "install OpenSees, or set `executable`"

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
