"""`hybriduq examples`: the repository's studies and their simulators, without a checkout."""

import shlex
from pathlib import Path

from hybriduq.cli.init import write_new_files
from hybriduq.common.shipped import shipped
from hybriduq.solvers.sources import members


def examples(folder: Path | None) -> None:
    if folder is None:
        studies = shipped("config")
        for path in sorted(studies.rglob("*.yaml")):
            print(path.relative_to(studies.parent).as_posix())
        print("`hybriduq examples FOLDER` copies these there, with their simulators")
        return
    files = members(shipped("config"), "config") | members(shipped("simulators"), "simulators")
    write_new_files({folder / name: source.read_bytes() for name, source in files.items()})
    print(f"copied; try: hybriduq run {shlex.quote(str(folder / 'config' / 'roof_truss.yaml'))}")
