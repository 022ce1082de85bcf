"""What goes into a run's folder, gathered while a program's settings are read."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from hybriduq.common import Place, StudyError, Tree
from hybriduq.solvers.external.templates import edited, recoded, template_text
from hybriduq.solvers.sources import locate, members, pin, pin_with_imports

SCRIPTS = (".tcl", ".py")
_INTERPRETERS = ("python", "python3", "bash", "sh", "perl", "julia", "Rscript", "octave", "tclsh")


class Call(NamedTuple):
    """One command of a run."""

    key: str
    """The setting that its errors point to."""
    words: Sequence[str]
    """May hold placeholders. A change to them repeats the runs."""
    executable: Sequence[str] = ()
    """Goes before the words. Where a solver is installed says nothing about its results."""


class RunPlan:
    """Files are kept by their name in the run's folder. `names` are the study's variables."""

    def __init__(self, names: Sequence[str], folder: Path, environment: Mapping[str, str]) -> None:
        self.names, self.folder, self.environment = names, folder, dict(environment)
        self.templates: Tree = {}
        self.places: dict[str, Place] = {}
        self.files: Tree = {}
        self.scripts: Tree = {}
        """Files that run where they are."""
        self.parameters: dict[str, str] = {}
        self.deck_files: list[str] = []
        """The deck and its includes, however they end."""
        self.edits: dict[str, list[tuple[int, int, str]]] = {}
        """What is replaced in the run's copy of a template, by its place in the text."""
        self.folders: list[str] = []
        """Made for the solver to write into."""

    def add_template(self, name: str, source: str, place: Place) -> None:
        name = inside(name, place)
        self.templates[name] = pin(locate(self.folder, source, place))
        self.places[name] = place

    def edit(self, name: str, start: int, stop: int, text: str, place: Place) -> None:
        """A file that was to be copied becomes a template."""
        if name in self.files:
            self.templates[name], self.places[name] = self.files.pop(name), place
        self.edits.setdefault(name, []).append((start, stop, text))

    def recode(self, scripts: bool) -> None:
        """Have the decks, or the scripts, go in as their solver can read them."""
        for group in (self.templates, self.files):
            for name, source in group.items():
                if name.lower().endswith(SCRIPTS) if scripts else name in self.deck_files:
                    group[name] = recoded(source, reads_mark=scripts)

    def text(self, name: str) -> str | None:
        """A staged file with its edits, but with no placeholder filled in."""
        source = (self.templates | self.files).get(name)
        return edited(template_text(source), self.edits.get(name, [])) if source else None

    def copies(self, given: list[str] | Tree, place: Place, words: Sequence[str]) -> Tree:
        """A listed file goes in under its own name, or under its path if that is how it is used."""
        copies: Tree = {}
        uses = "\n".join([*words, *map(template_text, self.templates.values())]) if given else ""
        for key, source in given.items() if isinstance(given, Mapping) else enumerate(given):
            path = locate(self.folder, source, (*place, key), folder_too=True)
            written = os.path.normpath(source).replace(os.sep, "/")
            by_path = written in uses and not escapes(written)
            name = key if isinstance(key, str) else written if by_path else path.resolve().name
            for target, file in members(path, inside(name, (*place, key))).items():
                if copies.setdefault(target, pinned := pin(file)) != pinned:
                    raise StudyError(
                        f"two files would both be copied to `{target}`; "
                        "write `files` as `{name in the run's folder: source}`",
                        (*place, key),
                    )
        return copies

    def anchor(self, words: list[str], hashed: bool, place: Place = ()) -> list[str]:
        """Find a program or script that lies beside the study and is not copied in."""
        index = int(words[0] in _INTERPRETERS and len(words) > 1)
        word, path = words[index], (self.folder / Path(words[index]).expanduser()).absolute()
        if os.path.normpath(word) in self.files | self.templates:
            return words
        if not path.is_file():
            if index and word.endswith((".py", ".sh")):
                locate(self.folder, word, place)
            return words
        if hashed and (index or not Path(word).is_absolute()):
            self.scripts |= (
                pin_with_imports(path) if path.suffix == ".py" else {path.name: pin(path)}
            )
        return [*words[:index], str(path), *words[index + 1 :]]


def escapes(name: str) -> bool:
    return Path(name).is_absolute() or ".." in PurePosixPath(name).parts


def inside(name: str, place: Place) -> str:
    """A path within the run's folder, in its simplest form."""
    simplest = os.path.normpath(name).replace(os.sep, "/")
    if escapes(simplest):
        raise StudyError(
            f"`{name}` lies outside the run's folder, where runs would share it; "
            "use a plain relative name",
            place,
        )
    return simplest
