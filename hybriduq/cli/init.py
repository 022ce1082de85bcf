"""`hybriduq init`: a small working study to edit into one's own."""

import shlex
from collections.abc import Mapping
from pathlib import Path

from hybriduq.common import RunError

STUDY = "study.yaml"
SCHEMA = "study.schema.json"

# The study's common text, and for each type of model a folder with `model.yaml` and its files.
STARTERS = Path(__file__).with_name("starters")
SHARED_FILES = {"abaqus": "calculix"}


def solver_types() -> list[str]:
    return sorted(path.parent.name for path in STARTERS.glob("*/model.yaml"))


def init(place: Path, solver: str) -> None:
    from hybriduq.study.json_schema import SCHEMA_FILE

    study = place if place.suffix in (".yaml", ".yml") else place / STUDY
    folders = [STARTERS / name for name in (SHARED_FILES.get(solver, solver), solver)]
    own = {path.name: path.read_bytes() for one in folders for path in one.glob("*.*")}
    model = own.pop("model.yaml").splitlines(keepends=True)
    text = (STARTERS / STUDY).read_bytes()
    text = text.replace(
        b"  high: MODEL\n", b"  high:\n" + b"".join(b"    " + line for line in model)
    )
    files = {study: text} | {study.with_name(name): content for name, content in own.items()}
    write_new_files(files)
    study.with_name(SCHEMA).write_bytes(SCHEMA_FILE.read_bytes())
    print(f"wrote a study for a `{solver}` model: {', '.join(map(str, files))}")
    print("next: hybriduq check {0}, then hybriduq run {0}".format(shlex.quote(str(study))))


def write_new_files(files: Mapping[Path, bytes]) -> None:
    """Write all of them, or none if that would change a file of the user's."""
    for path, content in files.items():
        if path.exists() and path.read_bytes() != content:
            raise RunError(f"{path} exists and is left as it is; choose another folder")
    for path, content in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
