"""What comes along with a script: the files that it sources, imports and reads."""

import re
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from hybriduq.solvers.assignments.listing import masked
from hybriduq.solvers.external.decks import staged_name
from hybriduq.solvers.external.run_plan import SCRIPTS, RunPlan
from hybriduq.solvers.external.templates import has_placeholders, recoded, template_text
from hybriduq.solvers.opensees.mentions import Mentions, parts
from hybriduq.solvers.sources import pin, pin_with_imports

_UPWARDS = re.compile(r"(?<![\w./\\$}])(?:\.\./)+[\w-]+(?:\.\w+)?")
_DEEPEST = 6
_LARGEST_TEMPLATE = 10_000_000


def bring_along(
    plan: RunPlan,
    script: str,
    arguments: Sequence[str],
    written: Sequence[str],
    names: Collection[str],
    delimiters: Sequence[str],
) -> None:
    """Stage what the template `script` names, as it lies beside it.

    What the script writes stays behind, so that an old result cannot pass for a new one.
    """
    path = Path(plan.templates[script]["path"])
    mentions = Mentions(parts(list(arguments)), {Path(name).name for name in written})
    homes, seen = {"": path.parent}, set[str]()
    found = pin_with_imports(path) if path.suffix.lower() == ".py" else {}
    while waiting := [n for n in plan.templates | plan.files | found if n not in seen]:
        for name in waiting:
            seen.add(name)
            if name.lower().endswith(SCRIPTS):
                source = (found | plan.files | plan.templates)[name]
                text = template_text(recoded(source, reads_mark=True))
                mentions.add(name, masked(text, delimiters))
                homes |= {staged_name(w): path.parent / w for _, w in _upwards(text, path.parent)}
        named = dict(one for at, home in homes.items() for one in _named(home, at, mentions, 0))
        found |= {
            name: pin(file) for name, file in named.items() if file.is_file() and name not in found
        }
    plan.folders = [name for name, file in named.items() if file.is_dir()]
    for name, source in found.items():
        wanted = name in named or name.lower().endswith(".py")
        if wanted and name not in plan.templates | plan.files:
            small = Path(source["path"]).stat().st_size < _LARGEST_TEMPLATE
            if small and has_placeholders(template_text(source), delimiters, names):
                plan.add_template(name, source["path"], ("script",))
            else:
                plan.files[name] = source
    plan.recode(scripts=True)
    for name, source in (plan.templates | plan.files).items():
        if name.lower().endswith(SCRIPTS):
            for start, word in _upwards(template_text(source), path.parent):
                plan.edit(name, start, start + len(word), staged_name(word), ("script",))


def _upwards(text: str, home: Path) -> Iterator[tuple[int, str]]:
    """The paths that lead out of the script's folder, and would lead out of the run's."""
    for found in _UPWARDS.finditer(text):
        before = text[text.rfind("\n", 0, found.start()) + 1 : found.start()]
        if "#" not in before and (home / found[0]).exists():
            yield found.start(), found[0]


def _named(path: Path, name: str, mentions: Mentions, depth: int) -> Iterator[tuple[str, Path]]:
    """By their names in the run's folder, the files and folders at `path` that are mentioned."""
    if path.is_file():
        if mentions.reads_file(path.name):
            yield name, path
        return
    if name:
        yield name, path
    for entry in sorted(path.iterdir()) if depth < _DEEPEST else []:
        if entry.is_file() or (entry.is_dir() and mentions.names_folder(entry.name)):
            yield from _named(entry, f"{name}/{entry.name}".lstrip("/"), mentions, depth + 1)
