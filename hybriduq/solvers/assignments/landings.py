"""Where each variable lands in a model, and what is doubtful about that."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from hybriduq.common import Tree
from hybriduq.solvers.assignments.listing import Setting, masked, model_texts
from hybriduq.solvers.assignments.python import names_used
from hybriduq.solvers.expressions import Scope
from hybriduq.solvers.external.run_plan import RunPlan
from hybriduq.solvers.external.templates import Template, template_text

_COMMENTS = {".inp": r"\s*\*\*", ".py": r"[^'\"]*#", ".tcl": r"(?:.*;)?\s*#"}
_COMMENT_LINES = re.compile(r"(?m)^\s*(?:\*\*|#).*|;\s*#.*")
# The words that a Tcl script prints, up to the first command among them.
_MESSAGE = re.compile(r'(?<=\bputs )"[^"\[\n]*')


def template_landings(
    plan: RunPlan, name: str, template: Template, scope: Scope, unused: list[Setting]
) -> Iterator[Tree]:
    """Each has a `variable`, a `place`, the `text` there, and why it is `idle` there, if it is."""
    source = plan.templates[name]
    lines = template_text(source).split("\n")
    label = Path(source.get("path", name)).name
    comment = _COMMENTS.get(".inp" if name in plan.deck_files else Path(name).suffix.lower())
    idle_lines = {
        setting.line: setting.slot.idle or f"nothing uses `{setting.name}`"
        for setting in unused
        if setting.file == name
    }
    for number, before, expression in template.uses():
        idle = ""
        if comment and re.match(comment, before):
            idle = "it stands in a comment"
        elif number in idle_lines:
            idle = idle_lines[number]
        text = (
            " ".join(lines[min(number, len(lines)) - 1].split())[:100] if "path" in source else ""
        )
        for variable in scope.needs([expression])[0]:
            yield {"variable": variable, "place": f"{label}:{number}", "text": text, "idle": idle}


def unused_settings(
    plan: RunPlan, settings: list[Setting], delimiters: Sequence[str]
) -> list[Setting]:
    """The idle ones, and those alone on their line whose name the model does not use."""
    idle = [setting for setting in settings if setting.slot.idle]
    if not any(setting.slot.needs_use for setting in settings):
        return idle
    counts = Counter[str]()
    for file, text in model_texts(plan).items():
        text = masked(text, delimiters)
        if file.lower().endswith(".py"):
            counts.update(names_used(text))
            counts.update(setting.name for setting in settings if setting.file == file)
        else:
            text = _MESSAGE.sub(_substitutions, _COMMENT_LINES.sub("", text))
            counts.update(re.findall(r"[^\W\d]\w*", text))
    places = Counter(setting.place for setting in settings)
    return idle + [
        setting
        for setting in settings
        if setting.slot.needs_use and counts[setting.name] == places[setting.place] == 1
    ]


def _substitutions(message: re.Match[str]) -> str:
    return " ".join(re.findall(r"\$\S+", message[0]))


def assignment_warnings(placed: dict[Setting, str], settings: list[Setting]) -> Iterator[str]:
    for setting in placed:
        for other in settings:
            again = other.name == setting.name and other not in placed
            above = other.file == setting.file and other.slot.start < setting.slot.start
            if again and (other.slot.deferred or not above) and not other.uses(other.name):
                yield (
                    f"`{setting.name}` takes a variable at {setting.place}, but {other.place} sets "
                    "it again, and that value may be the one that counts"
                )
            if other in placed and other.name != setting.name and setting.uses(other.name):
                yield (
                    f"`{setting.name}` followed from `{other.name}` at {setting.place}, and no "
                    "longer does, since `assign` replaces its whole value"
                )
