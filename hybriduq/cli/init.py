"""`hybriduq init`: a small working study to edit into one's own, or a study of one's model."""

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


def init(place: Path, solver: str | None, model: Path | None = None) -> None:
    from hybriduq.study.json_schema import SCHEMA_FILE

    study = place if place.suffix in (".yaml", ".yml") else place / STUDY
    if model:
        from hybriduq.cli.survey.study_text import study_of_model

        if study.exists():
            raise RunError(f"{study} exists and is left as it is; choose another name or folder")
        solver, text = study_of_model(model, solver, study)
        files = {study: text.encode()}
    else:
        files = _starter(solver := solver or "command", study)
    write_new_files(files)
    study.with_name(SCHEMA).write_bytes(SCHEMA_FILE.read_bytes())
    print(f"wrote a study for a `{solver}` model: {', '.join(map(str, files))}")
    first = "say in it what is known of each number, then " * bool(model)
    print(
        "next: {0}hybriduq check {1}, then hybriduq run {1}".format(first, shlex.quote(str(study)))
    )


def _starter(solver: str, study: Path) -> dict[Path, bytes]:
    folders = [STARTERS / name for name in (SHARED_FILES.get(solver, solver), solver)]
    own = {path.name: path.read_bytes() for one in folders for path in one.glob("*.*")}
    model = own.pop("model.yaml").splitlines(keepends=True)
    text = (STARTERS / STUDY).read_bytes()
    text = text.replace(
        b"  high: MODEL\n", b"  high:\n" + b"".join(b"    " + line for line in model)
    )
    return {study: text} | {study.with_name(name): content for name, content in own.items()}


def write_new_files(files: Mapping[Path, bytes]) -> None:
    """Write all of them, or none if that would change a file of the user's."""
    for path, content in files.items():
        if path.exists() and path.read_bytes() != content:
            raise RunError(f"{path} exists and is left as it is; choose another folder")
    for path, content in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
