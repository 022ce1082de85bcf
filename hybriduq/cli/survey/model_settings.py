"""The settings under which a model's file runs as it is."""

import os
import re
import shutil
from pathlib import Path

from pydantic import TypeAdapter

from hybriduq.common import StudyError, Tree
from hybriduq.solvers.assignments.listing import Setting, list_settings
from hybriduq.solvers.external.run_plan import RunPlan
from hybriduq.solvers.external.templates import template_text
from hybriduq.solvers.spec import ModelSpec

_TYPES = {".inp": ("calculix", "abaqus"), ".tcl": ("opensees",), ".py": ("opensees", "command")}
_DELIMITERS = (["{{", "}}"], ["<<", ">>"], ["@@", "@@"], ["<@", "@>"])
# Any output will do for a first run, whose files are then looked through.
ANY_OUTPUT = {"anything": {"regex": r"\A(?!)"}}


def model_settings(model: Path, solver: str | None, folder: Path) -> tuple[Tree, list[Setting]]:
    """For a study in `folder`, with all that the model sets."""
    if not model.is_file():
        raise StudyError(f"--from: {model} is not a file; name the model's main deck or script")
    types = _TYPES.get(model.suffix.lower())
    if types is None or solver not in (None, *types):
        known = "; ".join(f"{suffix} for {' or '.join(own)}" for suffix, own in _TYPES.items())
        raise StudyError(f"--from: {model.name} cannot be run that way; it takes {known}")

    def relative(path: Path | str) -> str:
        return Path(os.path.relpath(Path(path).absolute(), folder)).as_posix()

    key = "deck" if types[0] == "calculix" else "script"
    # With marks that no file holds, nothing is taken for a placeholder yet.
    trial = {
        "type": types[0],
        key: relative(model),
        "outputs": ANY_OUTPUT,
        "delimiters": ["\1", "\2"],
    }
    plan, _ = TypeAdapter(ModelSpec).validate_python(trial).plan([], folder)
    staged = plan.templates | plan.files
    texts = [template_text(source) for name, source in staged.items() if _is_text(plan, name)]
    settings: Tree = {"type": solver or _usual_type(types, "\n".join(texts)), key: relative(model)}
    if settings["type"] == "command":
        settings = {"type": "command", "command": ["python", model.name]}
        settings["files"] = {name: relative(source["path"]) for name, source in staged.items()}
    marks = next(pair for pair in _DELIMITERS if not any(pair[0] in text for text in texts))
    if marks != _DELIMITERS[0]:
        settings["delimiters"] = marks
    return settings | {"assign": True}, list_settings(plan, marks)


def _is_text(plan: RunPlan, name: str) -> bool:
    return name in plan.deck_files or name.lower().endswith((".tcl", ".py"))


def _usual_type(types: tuple[str, ...], text: str) -> str:
    if types[0] == "calculix":
        only_abaqus = re.search(r"(?im)^\*(?:PART|INSTANCE)\b", text)
        return (
            "abaqus"
            if only_abaqus or (shutil.which("abaqus") and not shutil.which("ccx"))
            else "calculix"
        )
    return (
        types[0]
        if len(types) == 1 or re.search(r"(?m)^\s*(?:import|from) .*(?:opensees|xara)", text)
        else types[1]
    )
