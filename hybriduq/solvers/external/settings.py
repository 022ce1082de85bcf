"""The settings that external programs share, and how they become a model's definition."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, ClassVar, Literal

from pydantic import Field, NonNegativeInt, PositiveFloat

from hybriduq.common import Place, StudyError, Tree, listed
from hybriduq.common.section import ExtendedSection, Section
from hybriduq.formulas.parsing import Expression
from hybriduq.solvers.assignments.landings import (
    assignment_warnings,
    template_landings,
    unused_settings,
)
from hybriduq.solvers.assignments.listing import Setting, list_settings
from hybriduq.solvers.assignments.placing import place_variables, redirect_own_paths
from hybriduq.solvers.expressions import Scope
from hybriduq.solvers.external import decks
from hybriduq.solvers.external.model import LOG
from hybriduq.solvers.external.run_plan import Call, RunPlan, escapes, inside
from hybriduq.solvers.external.templates import RUN_NAMES, Template, plain_text
from hybriduq.solvers.model import model_class
from hybriduq.solvers.output_settings import FileOutput, Pattern
from hybriduq.solvers.settings import LaunchedSection, Named, Text, Words
from hybriduq.solvers.sources import contents, locate, pin

MOST_SETTINGS = 500
LANDINGS_KEPT = 4

Delimiter = Annotated[str, Field(min_length=1)]


class ProcessSection(LaunchedSection, ExtendedSection):
    """What all external programs share. A solver gives its `calls`, and may override the rest."""

    later_keys = ("assign",)
    script_place: ClassVar[Place] = ()
    """Where a script that is called but missing is reported."""

    templates: dict[str, str] = {}
    """Files with placeholders, as `name in the run's folder: source`."""
    files: list[str] | dict[str, str] = []
    """Files and folders that are copied in unchanged."""
    define: dict[str, Text] = {}
    """Named formulas that placeholders may use."""
    delimiters: tuple[Delimiter, Delimiter] = ("{{", "}}")
    """What opens and closes a placeholder."""
    environment: dict[str, Text] = {}
    """Environment variables for the solver."""
    timeout: PositiveFloat | None = None
    """Seconds after which a run is ended and has failed."""
    retries: NonNegativeInt = 0
    """Further attempts at a run that fails."""
    success: Pattern | None = None
    """A regular expression that a good run prints."""
    failure: Pattern | None = None
    """A regular expression that only a failed run prints."""
    transient: Pattern | None = None
    """What a run prints that fails through no fault of its inputs; by default licence errors."""
    keep: Literal["all", "outputs", "none"] | list[str] = "all"
    """The solver's files that stay on disk; a list holds patterns such as `*.dat`."""
    keep_mb: PositiveFloat | None = None
    """The most that one run keeps; its largest files go first."""
    assign: bool | list[str] | dict[str, Text] | None = None
    """Puts variables in place of values that the model sets by name: `true` for every variable,
    a list of some, or `{name in the model: formula}`."""

    def calls(self, plan: RunPlan) -> list[Call]:
        """The commands of a run, the solver's last. Adds the solver's own input to the `plan`."""
        raise NotImplementedError

    def add_dependencies(self, plan: RunPlan) -> None:
        """Add the files that the solver's input refers to, once the user's `files` are known."""

    def formulas(self, plan: RunPlan) -> dict[str, str]:
        """The named formulas that placeholders may use."""
        return self.define

    def post_processor(self, plan: RunPlan) -> Tree | None:
        """The `command`, `files` and `identity` of a program that runs before outputs are read."""
        return None

    def warnings(self, plan: RunPlan) -> list[str]:
        """What is doubtful about the model, as far as its files tell."""
        return []

    def rule(self, name: str, plan: RunPlan) -> Tree:
        """How the model's reader finds an output: at least its `file`, `unit` and `valid`."""
        raise NotImplementedError

    def plan(self, names: Sequence[str], folder: Path) -> tuple[RunPlan, list[Call]]:
        plan = RunPlan(names, folder, self.environment)
        for name, source in self.templates.items():
            plan.add_template(name, source, ("templates", name))
        calls = self.calls(plan)
        plan.files = plan.copies(self.files, ("files",), [w for call in calls for w in call.words])
        self.add_dependencies(plan)
        if self.assign:
            plan.recode(scripts=True)
            redirect_own_paths(plan)
        if clash := set(plan.files) & set(plan.templates):
            raise StudyError(f"`{min(clash)}` is a template too; list it once", ("files",))
        return plan, calls

    def definition(self, names: Sequence[str], folder: Path) -> Tree:
        plan, calls = self.plan(names, folder)
        settings = list_settings(plan, self.delimiters)
        placed = place_variables(plan, self.assign or False, settings, self.delimiters)
        for name in plan.deck_files:
            plan.parameters |= decks.parameters(plan.text(name) or "")
        commands = [
            plan.anchor([*executable, *words], not executable, self.script_place)
            for _, words, executable in calls
        ]
        definition = {
            **self.model_dump(include={"timeout", "retries", "success", "failure", "transient"}),
            **self.model_dump(include={"keep", "keep_mb", "delimiters"}),
            "names": names,
            "commands": commands,
            "environment": plan.environment,
            "templates": plan.templates,
            "files": plan.files,
            "scripts": plan.scripts,
            "parameters": plan.parameters,
            "by_name": self.assign is None,
            "edits": plan.edits,
            "folders": plan.folders,
            "settings": [[s.name, s.place] for s in settings if s.is_first_value][:MOST_SETTINGS],
            "replaced": [[formula, s.place, s.value] for s, formula in placed.items()],
            "warnings": [*assignment_warnings(placed, settings), *self.warnings(plan)],
            "post": self.post_processor(plan),
            "outputs": {name: self.rule(name, plan) for name in self.outputs},
        }
        unused = unused_settings(plan, settings, self.delimiters)
        inputs, define, landings = self._reads(plan, definition, calls, unused)
        staged = [contents(group) for group in (plan.templates, plan.files, plan.scripts)]
        lines = [call.words for call in calls]
        identity = [lines, staged, define, self.delimiters, self.environment]
        if self.assign is not None or plan.edits:
            identity.append({name: sorted(edits) for name, edits in plan.edits.items()})
        found = {"inputs": inputs, "define": define, "identity": identity, "landings": landings}
        return definition | found

    def _reads(
        self, plan: RunPlan, definition: Tree, calls: list[Call], unused: list[Setting]
    ) -> tuple[list[str], Tree, list[Tree]]:
        """The variables and definitions that the placeholders use, and where they land."""
        scope = Scope([*plan.names, *RUN_NAMES], self.formulas(plan))
        expressions: list[Expression] = []
        landings: list[Tree] = []
        place: Place = ()
        try:
            for name in plan.templates:
                place = plan.places.get(name, ())
                template = model_class(self.type).template(definition, name, scope)
                expressions += template.expressions
                landings += template_landings(plan, name, template, scope, unused)
            for key, words, _ in [*calls, Call("environment", list(plan.environment.values()))]:
                place = (key,)
                for word in words:
                    expressions += (own := Template(word, scope, self.delimiters).expressions)
                    there = {"place": key, "text": word[:100], "idle": ""}
                    landings += [there | {"variable": name} for name in scope.needs(own)[0]]
        except StudyError as error:
            raise error.within(*place) from None
        inputs, define = scope.needs(expressions)
        inputs = [name for name in inputs if name not in RUN_NAMES]
        if not inputs:
            example = f" {plan.names[0]} ".join(self.delimiters)
            offered = listed(name for name, _ in definition["settings"])
            raise StudyError(
                f"no variable reaches the solver; put a placeholder such as {example} in a "
                "template or in the command. Those under `files` are copied unchanged"
                + f". With `assign`, a variable takes the place of one of {offered}"
                * bool(offered)
            )
        by_variable = [[one for one in landings if one["variable"] == name] for name in inputs]
        # Enough to show, and to tell whether any of them has an effect.
        kept = [
            sorted(own, key=lambda one: bool(one["idle"]))[:LANDINGS_KEPT] for own in by_variable
        ]
        return inputs, define, [one for own in kept for one in own]


class PostSection(Section):
    """A program that turns the solver's files into readable ones. Changing it repeats no run."""

    command: Words
    """Runs in the run's folder after the solver."""
    files: list[str] | dict[str, str] = []
    """Copied in for it."""


class ReadSection(ProcessSection):
    outputs: Named[FileOutput]
    """Where each output is found."""
    post: PostSection | None = None
    """A program that turns the solver's files into readable ones."""

    def post_processor(self, plan: RunPlan) -> Tree | None:
        if not self.post:
            return None
        words = self.post.command
        beside = [w for w in words[:2] if w.endswith((".py", ".sh")) and not escapes(w)]
        files = plan.copies(self.post.files, ("post", "files"), words)
        for name in set(map(os.path.normpath, beside)) - {*files, *plan.files, *plan.templates}:
            files[name] = pin(locate(plan.folder, name, ("post", "command")))
        return {"command": words, "files": files, "identity": [words, contents(files)]}

    def rule(self, name: str, plan: RunPlan) -> Tree:
        output, place = self.outputs[name], ("outputs", name, "file")
        file = inside(output.file or ("job.dat" if output.result else LOG), place)
        if output.result and file.lower().endswith(".odb") and self.type != "abaqus":
            raise StudyError("only ABAQUS can open an .odb file; use `type: abaqus`", place)
        if file in plan.files:
            raise StudyError(
                f"`{file}` is also copied in, so an old result could pass for a new one; "
                "leave it out of `files`",
                place,
            )
        common = {"unit": output.unit, "valid": output.valid, "file": file}
        return output.model_dump(exclude_defaults=True) | common


class CommandSpec(ReadSection):
    """Any program that reads and writes files."""

    script_place = ("command",)

    type: Literal["command"]
    command: Words
    """The program and its arguments, run without a shell in a fresh folder."""

    def calls(self, plan: RunPlan) -> list[Call]:
        return [Call("command", self.command)]


class SolverSection(ReadSection):
    executable: Words | None = None
    """How the solver is called, where not by its usual name."""
    arguments: list[Text] = []
    """Added to the solver's command line."""


class DeckSection(SolverSection):
    """What CalculiX and ABAQUS share."""

    deck: str
    """The .inp file, with placeholders or *PARAMETER. It runs as `job.inp`."""
    before: Words | None = None
    """A program, such as a mesher, that runs first in the run's folder."""

    def deck_calls(self, plan: RunPlan, program: str, words: list[str]) -> list[Call]:
        """The `calls` of a solver that is usually started as `program`."""
        plan.add_template("job.inp", self.deck, ("deck",))
        solver = Call("arguments", words, self.executable or [program])
        return [Call("before", self.before), solver] if self.before else [solver]

    def add_dependencies(self, plan: RunPlan) -> None:
        deck = Path(plan.templates["job.inp"]["path"])
        home, waiting, seen = deck.parent, [plain_text(deck.read_bytes())], plan.deck_files
        seen.append("job.inp")
        while waiting:
            text = waiting.pop()
            for written in decks.included_files(text):
                name = decks.staged_name(written)
                if name in seen or name in plan.files:
                    continue
                seen.append(name)
                if name in plan.templates:
                    waiting.append(plain_text(Path(plan.templates[name]["path"]).read_bytes()))
                elif (home / written).exists() or not self.before:  # Else that writes it.
                    path = locate(home, written, ("deck",))
                    waiting.append(content := plain_text(path.read_bytes()))
                    if decks.is_fixed(content, self.delimiters[0]):
                        plan.files[name] = pin(path)
                    else:
                        plan.add_template(name, str(path), ("deck",))
        plan.recode(scripts=False)
