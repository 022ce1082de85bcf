"""From the settings of an external program to the definition of its model."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePosixPath

from hybriduq.common.arrays import Tree
from hybriduq.common.errors import Place, StudyError
from hybriduq.solvers import decks
from hybriduq.solvers.command import LOG
from hybriduq.solvers.dakota import parameters_template
from hybriduq.solvers.expressions import Expression, Scope
from hybriduq.solvers.output_sections import FileOutput
from hybriduq.solvers.sections import (
    AbaqusSpec,
    CommandSpec,
    DakotaSpec,
    DeckSection,
    OpenSeesSpec,
    ProcessSection,
    ReadSection,
)
from hybriduq.solvers.sources import locate, members, pin, with_local_imports
from hybriduq.solvers.staging import parse_template
from hybriduq.solvers.templates import RUN_NAMES, Template, decode

_INTERPRETERS = ("python", "python3", "bash", "sh", "perl", "julia", "Rscript", "octave", "tclsh")


def program_definition(spec: ProcessSection, kind: str, names: Sequence[str], folder: Path) -> Tree:
    return _Builder(spec, kind, names, folder).definition()


class _Builder:
    def __init__(self, spec: ProcessSection, kind: str, names: Sequence[str], folder: Path) -> None:
        self.spec, self.kind, self.names, self.folder = spec, kind, names, folder
        self.templates: dict[str, dict[str, str]] = {}
        self.places: dict[str, Place] = {}
        self.scripts: dict[str, dict[str, str]] = {}
        """Files that run where they are."""
        self.parameters: dict[str, str] = {}
        self.environment = dict(spec.environment)
        for name, source in spec.templates.items():
            self._add_template(name, source, ("templates", name))
        self.files: dict[str, dict[str, str]] = {}

    def definition(self) -> Tree:
        spec = self.spec
        calls = self._calls()
        self.files = self._copies(spec.files, ("files",), [w for *_, c in calls for w in c])
        if isinstance(spec, DeckSection):
            self._add_includes()
        if isinstance(spec, OpenSeesSpec) and spec.script.lower().endswith(".py"):
            modules = with_local_imports(locate(self.folder, spec.script, ("script",)))
            self.files |= {n: pin(path) for n, path in modules.items() if n not in self.templates}
        if clash := set(self.files) & set(self.templates):
            raise StudyError(f"`{min(clash)}` is a template too; list it once", ("files",))
        # Where a solver is installed says nothing about its results.
        identity = [words if program is None else words[1:] for _, program, words in calls]
        commands = [
            self._anchor([*program, *words[1:]], False) if program else self._anchor(words, True)
            for _, program, words in calls
        ]
        definition = {
            **spec.model_dump(include={"timeout", "retries", "success", "failure", "transient"}),
            **spec.model_dump(include={"keep", "keep_mb", "delimiters"}),
            "kind": self.kind,
            "names": self.names,
            "commands": commands,
            "environment": self.environment,
            "templates": self.templates,
            "files": self.files,
            "scripts": self.scripts,
            "parameters": self.parameters,
            "post": self._post(),
            "outputs": self._rules(),
        }
        inputs, define = self._reads(definition, [(place, words) for place, _, words in calls])
        contents = [_contents(group) for group in (self.templates, self.files, self.scripts)]
        return definition | {
            "inputs": inputs,
            "define": define,
            "identity": [identity, contents, define, spec.delimiters, spec.environment],
        }

    def _calls(self) -> list[tuple[str, list[str] | None, list[str]]]:
        """Each command's key, the program that stands for its first word if any, and its words."""
        spec = self.spec
        if isinstance(spec, CommandSpec):
            return [("command", None, spec.command)]
        if isinstance(spec, DakotaSpec):
            files = [_inside(getattr(spec, k), (k,)) for k in ("parameters_file", "results_file")]
            self.templates[files[0]] = {"text": parameters_template(spec, self.names)}
            self.environment |= dict(zip(("DAKOTA_PARAMETERS_FILE", "DAKOTA_RESULTS_FILE"), files))
            return [("command", None, [*spec.command, *files])]
        if isinstance(spec, OpenSeesSpec):
            name = Path(spec.script).name
            self._add_template(name, spec.script, ("script",))
            usual = ["python"] if name.lower().endswith(".py") else ["python", "-m", "opensees"]
            return [("arguments", spec.executable or usual, ["", name, *spec.arguments])]
        assert isinstance(spec, DeckSection)
        self._add_template("job.inp", spec.deck, ("deck",))
        program, words = ["ccx"], ["", "-i", "job", *spec.arguments]
        if isinstance(spec, AbaqusSpec):
            cpus = f"cpus={' run.threads '.join(spec.delimiters)}"
            program = ["abaqus"]
            words = ["", "job=job", "input=job.inp", cpus, "ask_delete=OFF"]
            words += [*spec.arguments, "interactive"]
        solver = ("arguments", spec.executable or program, words)
        return [("before", None, spec.before), solver] if spec.before else [solver]

    def _add_template(self, name: str, source: str, place: Place) -> None:
        name = _inside(name, place)
        self.templates[name] = pin(locate(self.folder, source, place))
        self.places[name] = place

    def _text(self, name: str) -> str:
        source = self.templates[name]
        return source["text"] if "text" in source else decode(Path(source["path"]).read_bytes())

    def _copies(
        self, given: list[str] | Mapping[str, str], place: Place, words: Sequence[str]
    ) -> dict[str, dict[str, str]]:
        """A listed file goes in under its own name, or under its path if that is how it is used."""
        copies: dict[str, dict[str, str]] = {}
        uses = "\n".join([*words, *map(self._text, self.templates)]) if given else ""
        for key, source in given.items() if isinstance(given, Mapping) else enumerate(given):
            path = locate(self.folder, source, (*place, key), folder_too=True)
            written = os.path.normpath(source).replace(os.sep, "/")
            by_path = written in uses and not _escapes(written)
            name = key if isinstance(key, str) else written if by_path else path.resolve().name
            for target, file in members(path, _inside(name, (*place, key))).items():
                if copies.setdefault(target, pinned := pin(file)) != pinned:
                    raise StudyError(
                        f"two files would both be copied to `{target}`; "
                        "write `files` as `{name in the run's folder: source}`",
                        (*place, key),
                    )
        return copies

    def _add_includes(self) -> None:
        assert isinstance(self.spec, DeckSection)
        home = Path(self.templates["job.inp"]["path"]).parent
        waiting, seen = [self._text("job.inp")], {"job.inp"}
        while waiting:
            text = waiting.pop()
            self.parameters |= decks.parameters(text)
            for written in decks.included_files(text):
                name = decks.staged_name(written)
                if name in seen or name in self.files:
                    continue
                seen.add(name)
                if name in self.templates:
                    waiting.append(self._text(name))
                elif (home / written).exists() or not self.spec.before:  # Else that writes it.
                    path = locate(home, written, ("deck",))
                    waiting.append(content := decode(path.read_bytes()))
                    if decks.is_fixed(content, self.spec.delimiters[0]):
                        self.files[name] = pin(path)
                    else:
                        self._add_template(name, str(path), ("deck",))

    def _anchor(self, words: list[str], hashed: bool) -> list[str]:
        """Find a program or script that lies beside the study and is not copied in."""
        index = int(words[0] in _INTERPRETERS and len(words) > 1)
        word, path = words[index], self.folder / Path(words[index]).expanduser()
        if os.path.normpath(word) in self.files | self.templates:
            return words
        if not path.is_file():
            if index and word.endswith((".py", ".sh")):
                locate(self.folder, word, ("command",) if self.kind == "command" else ())
            return words
        if hashed and (index or not Path(word).is_absolute()):
            related = with_local_imports(path) if path.suffix == ".py" else {path.name: path}
            self.scripts |= {name: pin(file.absolute()) for name, file in related.items()}
        return [*words[:index], str(path.absolute()), *words[index + 1 :]]

    def _post(self) -> Tree | None:
        spec = self.spec
        if isinstance(spec, AbaqusSpec) and spec.script:
            if spec.post:
                raise StudyError("`script` and `post` do the same job; keep one", ("script",))
            path = locate(self.folder, spec.script, ("script",))
            files = {name: pin(file) for name, file in with_local_imports(path).items()}
            words = ["python", path.name, "job.odb"]
            command = [*self._anchor(spec.executable or ["abaqus"], False), *words]
        elif isinstance(spec, ReadSection) and spec.post:
            command = words = spec.post.command
            beside = [w for w in words[:2] if w.endswith((".py", ".sh")) and not _escapes(w)]
            files = self._copies(spec.post.files, ("post", "files"), words)
            for name in set(map(os.path.normpath, beside)) - {*files, *self.files, *self.templates}:
                files[name] = pin(locate(self.folder, name, ("post", "command")))
        else:
            return None
        return {"command": command, "files": files, "identity": [words, _contents(files)]}

    def _rules(self) -> dict[str, Tree]:
        if isinstance(self.spec, DakotaSpec):
            file = self.spec.results_file
            return {
                name: output.model_dump() | {"file": file, "response": index}
                for index, (name, output) in enumerate(self.spec.outputs.items())
            }
        assert isinstance(self.spec, ReadSection)
        return {name: self._rule(name, output) for name, output in self.spec.outputs.items()}

    def _rule(self, name: str, output: FileOutput) -> Tree:
        place = ("outputs", name, "file")
        file = _inside(output.file or ("job.dat" if output.result else LOG), place)
        if file in self.files:
            raise StudyError(
                f"`{file}` is also copied in, so an old result could pass for a new one; "
                "leave it out of `files`",
                place,
            )
        common = {"unit": output.unit, "valid": output.valid, "file": file}
        return output.model_dump(exclude_defaults=True) | common

    def _reads(
        self, definition: Tree, calls: list[tuple[str, list[str]]]
    ) -> tuple[list[str], dict[str, str]]:
        """The variables and definitions that the placeholders use."""
        define = dict(self.spec.define)
        if self.kind == "calculix":
            # A parameter's value may itself hold placeholders, which are formulas too.
            opening, closing = self.spec.delimiters
            for name, text in decks.formulas(self.parameters, self.names).items():
                define.setdefault(name, text.replace(opening, "(").replace(closing, ")"))
        scope = Scope([*self.names, *RUN_NAMES], define)
        expressions: list[Expression] = []
        place: Place = ()
        try:
            for name in self.templates:
                place = self.places.get(name, ())
                expressions += parse_template(definition, name, scope).expressions
            for key, words in [*calls, ("environment", list(self.environment.values()))]:
                place = (key,)
                for word in words:
                    expressions += Template(word, scope, self.spec.delimiters).expressions
        except StudyError as error:
            raise error.within(*place) from None
        inputs, define = scope.needs(expressions)
        inputs = [name for name in inputs if name not in RUN_NAMES]
        if not inputs:
            example = f" {self.names[0]} ".join(self.spec.delimiters)
            raise StudyError(
                f"no variable reaches the solver; put a placeholder such as {example} in a "
                "template or in the command. Those under `files` are copied unchanged"
            )
        return inputs, define


def _contents(sources: Mapping[str, Mapping[str, str]]) -> dict[str, str]:
    return {name: source.get("digest") or source["text"] for name, source in sources.items()}


def _escapes(name: str) -> bool:
    return Path(name).is_absolute() or ".." in PurePosixPath(name).parts


def _inside(name: str, place: Place) -> str:
    """A path within the run's folder, in its simplest form."""
    simplest = os.path.normpath(name).replace(os.sep, "/")
    if _escapes(simplest):
        raise StudyError(
            f"`{name}` lies outside the run's folder, where runs would share it; "
            "use a plain relative name",
            place,
        )
    return simplest
