"""Putting placeholders where `assign` asks for them, in the run's copies of a model's files."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from hybriduq.common import StudyError, listed, suggestion
from hybriduq.solvers.assignments.listing import Setting
from hybriduq.solvers.external.run_plan import SCRIPTS, RunPlan
from hybriduq.solvers.external.templates import template_text

Assign = bool | list[str] | Mapping[str, str]


def place_variables(
    plan: RunPlan, assign: Assign, settings: list[Setting], delimiters: Sequence[str]
) -> dict[Setting, str]:
    """The formula that now stands for each setting."""
    offered = [setting for setting in settings if setting.is_first_value]
    if isinstance(assign, bool):
        marked = {setting.name for setting in offered if delimiters[0] in setting.text}
        names = {setting.name for setting in offered} - marked
        assign = [name for name in plan.names if name in names and assign]
    formulas = assign if isinstance(assign, Mapping) else {n: n.rpartition(":")[2] for n in assign}
    placed = {_chosen(key, offered, settings): formula for key, formula in formulas.items()}
    for setting, formula in placed.items():
        text = f" {formula} ".join(delimiters)
        plan.edit(setting.file, setting.slot.start, setting.slot.stop, text, ("assign",))
    return placed


def redirect_own_paths(plan: RunPlan) -> None:
    """A script that spells out its own folder would read the originals, which take no variable."""
    scripts = {
        n: s for n, s in (plan.templates | plan.files).items() if n.lower().endswith(SCRIPTS)
    }
    paths = {name: Path(source.get("path", "")) for name, source in scripts.items()}
    homes = {
        spelling.as_posix()
        for name, path in paths.items()
        if path.as_posix().endswith(f"/{name}")
        for home in [path.parents[name.count("/")]]
        for spelling in (Path(os.path.normpath(home)), home.resolve())
    }
    if not homes:
        return
    own = "|".join(map(re.escape, sorted(homes, reverse=True)))
    pattern = re.compile(rf"(?<![\w./])(?:{own})(?=/([\w.-]*)|[\s\"'}}\];]|$)")
    staged = {name.partition("/")[0] for name in (*plan.templates, *plan.files, *plan.folders)}
    for name, source in scripts.items():
        for found in pattern.finditer(template_text(source)):
            # What did not come along is still read where it is.
            if not found[1] or found[1] in staged:
                plan.edit(name, *found.span(), ".", ("assign",))


def _chosen(key: str, offered: list[Setting], settings: list[Setting]) -> Setting:
    """`key` is a name, `FILE:NAME` or `FILE:LINE:NAME`."""
    where, _, name = key.rpartition(":")
    found = [s for s in offered if s.name == name and where in ("", s.source, s.file, s.place)]
    if len(found) == 1:
        return found[0]
    if found:
        keys = listed(f"{setting.place}:{name}" for setting in found)
        raise StudyError(
            f"the model sets `{name}` {len(found)} times; name each one that is meant, as in "
            f"`assign: {{{found[-1].place}:{name}: {name}}}`. There are {keys}",
            ("assign", key),
        )
    if inner := [setting for setting in settings if setting.name == name and not where]:
        raise StudyError(
            f"`{name}` is set only within a block, with other names or from itself "
            f"({inner[0].place}); put a placeholder there",
            ("assign", key),
        )
    names = [setting.name for setting in offered]
    remedy = suggestion(name, names) if names else "no .tcl, .py or .inp file of the run sets any"
    raise StudyError(f"the model sets no `{key}` at its top level; {remedy}", ("assign", key))
