"""Field and history output of an output database, which export_odb.py copies out for us."""

import json
import math
import re
import shutil
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hybriduq.common import RunError, Tree
from hybriduq.solvers.abaqus.elements import directions, stress_components
from hybriduq.solvers.external.keywords import Source
from hybriduq.solvers.external.readers import Reader
from hybriduq.solvers.external.results import (
    MAGNITUDES,
    STRESS_INVARIANTS,
    TENSOR,
    Axis,
    Block,
    Printed,
)

_FILES = ("hybriduq_odb.py", "hybriduq_requests.json", "hybriduq_answers.json")
_KEYS = ("file", "set", "instance", "node", "element", "step", "time")
_AXES: dict[str, Axis] = {"TIME": "time", "FREQUENCY": "frequency", "ARC_LENGTH": "arc length"}
_NOT_READ = ("RANDOM RESPONSE", "RESPONSE SPECTRUM")


def _is_odb(rule: Tree) -> bool:
    return "result" in rule and rule["file"].lower().endswith(".odb")


class OdbReader(Reader):
    """Starts ABAQUS's Python once, for all the `rules` that read an .odb file."""

    def __init__(
        self, folder: Path, staged: Source, rules: list[Tree], export: Callable[[list[str]], None]
    ) -> None:
        super().__init__(folder, staged)
        self._rules = [
            rule for rule in rules if _is_odb(rule) and (folder / rule["file"]).is_file()
        ]
        self._export = export
        self._answers: list[Tree] = []

    def select(self, rule: Tree) -> list[Any]:
        if not _is_odb(rule):
            return super().select(rule)
        self._answers = self._answers or self._ask()
        answer = self._answers[self._rules.index(rule)]
        if "refusal" in answer:
            raise ValueError(answer["refusal"])
        types = {
            c.options.get("TYPE", "") for c in self.deck(rule["file"]) if c.keyword == "ELEMENT"
        }
        return self.pick(_printed(answer, rule, directions(types)), rule)

    def _ask(self) -> list[Tree]:
        script, requests, answers = (self.folder / name for name in _FILES)
        try:
            shutil.copyfile(Path(__file__).with_name("export_odb.py"), script)
            requests.write_text(json.dumps([_request(rule) for rule in self._rules]))
            answers.unlink(missing_ok=True)
            self._export(["python", *_FILES])
            if not answers.exists():  # The exit status of `abaqus python` is not to be trusted.
                raise RunError(
                    f"ABAQUS's Python could not read the .odb; see {self.folder}/post.log"
                )
            return json.loads(answers.read_text())
        finally:
            for path in (script, requests, answers):
                path.unlink(missing_ok=True)


def _request(rule: Tree) -> Tree:
    """A field is named by its symbol, and a history by its component."""
    result = rule["result"].upper()
    outputs = [result]
    if result in STRESS_INVARIANTS:
        outputs += ["S", *(f"S{part}" for part in TENSOR)]
    elif result in MAGNITUDES:
        outputs += [result + axis for axis in "123"]
    elif symbol := re.fullmatch(r"([A-Z]+)[123]{1,2}", result):
        outputs.append(symbol[1])
    return {key: rule[key] for key in _KEYS if key in rule} | {"outputs": outputs}


def _printed(answer: Tree, rule: Tree, axes: str) -> Printed:
    steps, result = answer["steps"], rule["result"].upper()
    fields = [block for step in steps for block in (*_fields(step, rule), *_modes(step))]
    histories = [b for step in steps for b in _histories(step, rule, answer["members"], axes)]
    fields, histories = ([b for b in own if b.offers(result)] for own in (fields, histories))
    return Printed(
        _numbered(histories if _history_serves(histories, fields, rule) else fields),
        {step["number"]: math.nan for step in steps if step["domain"] in ("TIME", "ARC_LENGTH")},
        {step["name"].upper(): step["number"] for step in steps},
        set_names=lambda name, instance: [[re.escape(name)]],
        remedy="ask for it by *OUTPUT, FIELD or *OUTPUT, HISTORY in a step that loads the model",
    )


def _history_serves(histories: list[Block], fields: list[Block], rule: Tree) -> bool:
    """A history has more increments, so it shows the peak. But it is taken in place of a field
    only if it has all the nodes that are asked for, in all the steps."""
    rows = [block for block in fields if len(block.labels)]
    if not rows or not histories:
        return bool(histories)
    if rule.get("time", "last") == "last" or not {"node", "set"} & set(rule):
        return False

    def points(blocks: list[Block]) -> set[tuple[int, str, str, float]]:
        return {
            (block.step, block.entity, instance, label)
            for block in blocks
            if block.instances is not None
            for instance, label in zip(block.instances, block.labels)
            if rule.get("instance", instance).upper() == instance
        }

    return rows[0].entity == "node" and points(rows) <= points(histories)


def _numbered(blocks: list[Block]) -> list[Block]:
    """With rising increments. A step's first frame repeats the end of the one before."""
    first = min((block.step for block in blocks), default=0)
    blocks = [
        b for b in blocks if b.increment or b.step == first or b.axis not in ("time", "arc length")
    ]
    places = {at: n for n, at in enumerate(sorted({(b.step, b.increment) for b in blocks}))}
    return [replace(block, increment=places[block.step, block.increment]) for block in blocks]


def _located(step: Tree, at: float, rule: Tree, entity: str) -> Block:
    """An empty table. Until it is `_numbered`, its increment is its place within the step."""
    axis = _AXES.get(step["domain"], "time")
    time = max(step["start"], 0.0) + at if axis == "time" else at
    unread = [name for name in _NOT_READ if name in step["procedure"]]
    refusal = f"it was written by a *{unread[0]} step, which is not read" if unread else ""
    name = rule.get("set", "").upper()
    return Block(at, time, name, entity, np.empty(0), {}, step["number"], axis, refusal=refusal)


def _fields(step: Tree, rule: Tree) -> Iterator[Block]:
    keys = sorted({table["key"] for table in step["fields"]})
    for table in step["fields"]:
        names, rows = table["names"], table["rows"]
        block = _located(step, table["at"], rule, table["entity"])
        values = np.array([row[3] for row in rows]).reshape(-1, len(names))
        if block.axis == "frequency" and all(row[4] for row in rows):
            values = values + 1j * np.array([row[4] for row in rows]).reshape(values.shape)
        elif block.axis == "frequency":
            block = replace(block, refusal=block.refusal or f"{table['key']} has no imaginary part")
        plain = table["position"] in ("NODAL", "INTEGRATION_POINT", "WHOLE_ELEMENT")
        # A field holds all the components that its elements have.
        parts = [re.sub(r"\D", "", name) for name in names]
        yield replace(
            block,
            labels=np.array([row[1] for row in rows]),
            columns=dict(zip(names, values.T)),
            points=np.array([row[2] * len(keys) + keys.index(table["key"]) for row in rows]),
            instances=np.array([row[0] for row in rows], dtype=str),
            position="" if plain else table["position"].lower().replace("_", " "),
            tensor=tuple(parts),
            directions="123" if "3" in parts else "12",
        )


def _modes(step: Tree) -> Iterator[Block]:
    if not step["modes"]:
        return
    modes, diameters, eigenvalues, frequencies = np.array(step["modes"], dtype=float).T
    columns = (
        {"BUCKLING": eigenvalues} if "BUCKLE" in step["procedure"] else {"FREQUENCY": frequencies}
    )
    if step["procedure"].startswith("*FREQUENCY"):
        # The frequency has more digits, but is zero for a negative eigenvalue.
        columns["EIGENVALUE"] = np.where(
            frequencies > 0, (2 * np.pi * frequencies) ** 2, eigenvalues
        )
    points = diameters if np.isfinite(diameters).all() else None
    yield Block(1, 0.0, "", "mode", modes, columns, step["number"], "mode", points)


def _histories(step: Tree, rule: Tree, members: Tree, axes: str) -> Iterator[Block]:
    histories = [one for one in step["histories"] if _is_wanted(one, rule, members)]
    covered = {(one["instance"], one["label"]) for one in histories}
    wanted = {tuple(member) for own in members.values() for member in own}
    partial = not wanted <= covered and not {"node", "element"} & set(rule)
    refusal = f"the history output covers only a part of {rule.get('set')}" if partial else ""
    for number, history in enumerate(histories):
        by_time: dict[float, dict[str, Any]] = defaultdict(dict)
        for name, (pairs, imaginary) in history["outputs"].items():
            for index, (at, value) in enumerate(pairs):
                by_time[at][name.split()[0]] = np.array(
                    [value + 1j * imaginary[index] if imaginary else value]
                )
        for at, columns in by_time.items():
            block = _located(step, at, rule, history["entity"])
            real = block.axis == "frequency" and not all(map(np.iscomplexobj, columns.values()))
            yield replace(
                block,
                labels=np.array([history["label"]]),
                columns=columns,
                points=np.array([number if history["entity"] == "element" else 0]),
                instances=np.array([history["instance"]]),
                tensor=stress_components(history.get("type", "")),
                directions=axes,
                refusal=block.refusal or refusal or "its history has no imaginary part" * real,
            )


def _is_wanted(history: Tree, rule: Tree, members: Tree) -> bool:
    if history["entity"] == "total":
        # A set's own total is in a region named after it, and the model's in the assembly's.
        kind, _, name = history["region"].upper().strip().partition(" ")
        if "set" in rule:
            return name.strip().replace(" ", ".") in (
                rule["set"].upper(),
                f"{rule.get('instance', '')}.{rule['set']}".upper(),
            )
        return kind == "ASSEMBLY"
    own = [history["instance"], history["label"]]
    if rule.get(history["entity"], own[1]) != own[1]:
        return False
    return "set" not in rule or own in members.get(history["entity"], [])
