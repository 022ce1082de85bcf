"""From a study's `models` entry to a model, with every check that needs no run."""

import inspect
import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from hybriduq.common.arrays import Tree
from hybriduq.common.errors import RunError, StudyError
from hybriduq.solvers.callables import load_function, register
from hybriduq.solvers.expressions import Scope, unknown
from hybriduq.solvers.known_runs import read_known_runs
from hybriduq.solvers.model import Model, model_from_definition
from hybriduq.solvers.programs import program_definition
from hybriduq.solvers.sections import (
    AbaqusSpec,
    CalculixSpec,
    CommandSpec,
    DakotaSpec,
    ExpressionSpec,
    OpenSeesSpec,
    PythonSpec,
    TableSpec,
)
from hybriduq.solvers.sources import locate, members, pin, with_local_imports

ModelSpec = Annotated[
    ExpressionSpec
    | PythonSpec
    | CommandSpec
    | CalculixSpec
    | AbaqusSpec
    | OpenSeesSpec
    | DakotaSpec
    | TableSpec,
    Field(discriminator="type"),
]


def build_model(
    spec: ModelSpec,
    names: Sequence[str],
    folder: Path,
    constants: Mapping[str, float] | None = None,
) -> Model:
    """The model of a study in `folder` whose variables are `names`.

    A table of runs may leave out the `constants`. An error's place is relative to the model.
    """
    names, constants = list(names), constants or {}
    for index, name in enumerate(listed := getattr(spec, "inputs", None) or []):
        if name not in names:
            raise StudyError(unknown("variable", name, names), ("inputs", index))
        if name in listed[:index]:
            raise StudyError(f"`{name}` is listed twice; keep one", ("inputs", index))
    definition = {
        "kind": spec.type,
        "names": names,
        "cost": spec.cost,
        "resources": {} if isinstance(spec, TableSpec) else spec.resources.model_dump(),
        "outputs": {name: output.model_dump() for name, output in spec.outputs.items()},
    }
    if isinstance(spec, TableSpec):
        definition |= {"inputs": sorted(spec.inputs or names), "identity": None}
    elif isinstance(spec, ExpressionSpec):
        definition |= _expression(spec, names)
    elif isinstance(spec, PythonSpec):
        definition |= _python(spec, names, folder)
    else:
        definition |= program_definition(spec, spec.type, names, folder)
    if not definition["inputs"]:
        raise StudyError(f"the model uses none of the variables ({', '.join(names)})", ("outputs",))
    definition["known"] = _known_runs(spec, definition, constants, folder)
    # Through JSON, so that it is the very model that a job rebuilds.
    return model_from_definition(json.loads(json.dumps(definition)))


def _known_runs(
    spec: ModelSpec, definition: Tree, constants: Mapping[str, float], folder: Path
) -> Tree | None:
    if isinstance(spec, TableSpec):
        headers = {name: output.column or name for name, output in spec.outputs.items()}
        return read_known_runs(spec, definition["inputs"], headers, constants, folder)
    if spec.head_start is None:
        return None
    headers = {name: name for name in spec.outputs}
    try:
        if any(rule.get("curve") for rule in definition["outputs"].values()):
            raise StudyError("a table cannot hold curves; remove `head_start` or the curve")
        return read_known_runs(spec.head_start, definition["inputs"], headers, constants, folder)
    except StudyError as error:
        raise error.within("head_start") from None


def _expression(spec: ExpressionSpec, names: Sequence[str]) -> Tree:
    scope = Scope(names, spec.define)
    formulas, rules = [], {}
    for name, output in spec.outputs.items():
        try:
            formulas.append(scope.parse(output.expression))
        except StudyError as error:
            raise error.within("outputs", name) from None
        rules[name] = output.model_dump() | {"curve": formulas[-1].length or False}
    inputs, define = scope.needs(formulas)
    inputs = inputs or sorted(names)  # A constant is a formula too, and a run needs an address.
    texts = {name: "".join(output.expression.split()) for name, output in spec.outputs.items()}
    return {"inputs": inputs, "define": define, "outputs": rules, "identity": [texts, define]}


def _python(spec: PythonSpec, names: Sequence[str], folder: Path) -> Tree:
    sources: dict[str, Path] = {}
    for index, name in enumerate(spec.files):
        sources |= members(locate(folder, name, ("files", index), folder_too=True), name)
    if callable(spec.function):
        if spec.timeout:
            raise StudyError(
                "only a function in a file can be ended; give `file` and `function`", ("timeout",)
            )
        reference = register(spec.function)
        identity = reference["content"]
    elif spec.file is None:
        raise StudyError("a python model needs `file`, the file that defines its function")
    else:
        path = locate(folder, spec.file, ("file",))
        sources |= with_local_imports(path)
        reference = {"file": str(path), "name": spec.function}
        identity = spec.function
    reference_sources = {name: pin(file) for name, file in sources.items()}
    if "file" in reference:
        reference["sources"] = reference_sources
    try:
        function = load_function(reference)
    except RunError as error:
        raise StudyError(str(error), ("function" if "unknown" in str(error) else "file",)) from None
    contents = {name: source["digest"] for name, source in reference_sources.items()}
    return {
        "inputs": sorted(_arguments(function, spec.inputs, names)),
        "function": reference,
        "vectorized": spec.vectorized,
        "timeout": spec.timeout,
        "identity": [identity, contents, spec.vectorized],
    }


def _arguments(
    function: Callable[..., Any], listed: list[str] | None, names: Sequence[str]
) -> list[str]:
    signature = inspect.signature(function)
    parameters = signature.parameters
    takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    inputs = listed or [name for name in names if takes_any or name in parameters]
    try:
        signature.bind(**dict.fromkeys(inputs))
    except TypeError as error:
        raise StudyError(
            f"the function gets the variables by name ({', '.join(listed or names)}), but "
            f"its signature is {signature}: {error}",
            ("function",),
        ) from None
    return inputs
