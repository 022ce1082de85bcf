"""The study that lists what a model takes and gives."""

import json
import math
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

from hybriduq.cli.survey import outputs as survey
from hybriduq.cli.survey.model_settings import ANY_OUTPUT, model_settings
from hybriduq.cli.survey.trial_run import run_and_read
from hybriduq.common import HIGH, StudyError
from hybriduq.solvers.assignments.listing import Setting
from hybriduq.solvers.external.numbers import is_number
from hybriduq.steps.progress import say
from hybriduq.steps.results_folder import remember
from hybriduq.steps.workspace import Workspace
from hybriduq.study.load import load_study

MOST_VARIABLES = 60
MOST_LISTED = 200
MOST_OUTPUTS = 8

TEXT = """\
# yaml-language-server: $schema=study.schema.json
#
# A study of {model}. Its files stay as they are: each run gets copies, in which a variable takes
# the place of the value of its name. Paths start from this file's folder.
name: {name}

# Every number starts as the model has it. Say what is known of those that are uncertain, as in
#   {{type: normal, mean: 100, std: 5}}   or   {{type: interval, lower: 90, upper: 110}}
# A variable stands for the whole value, units and all. Those in comments are whole numbers, which
# may be counts or tags, or they follow from others or have no effect.
variables:
{variables}

models:
  high:
{settings}
    # Each with its value in that first run. Keep those that you need.
    outputs:
{outputs}

analyses:
  moments: {{}}
  # failure_probability: {{output: {output}, fails_above: 1.0}}
  # sobol: {{}}

budget: {{high: 40}}   # the most runs
"""


def study_of_model(model: Path, solver: str | None, study: Path) -> tuple[str, str]:
    """The model's type and the study's text. The run is stored, for the study to use."""
    folder = study.absolute().parent
    folder.mkdir(parents=True, exist_ok=True)
    settings, found = model_settings(model, solver, folder)
    numbers = _numbers(found, model)
    chosen = _chosen(numbers)
    variables = {one.name: {"type": "constant", "value": one.value} for one in chosen}
    high = settings | {"outputs": ANY_OUTPUT}
    content = {"name": model.stem, "variables": variables, "models": {HIGH: high}}
    trial = replace(load_study(content, folder), path=study.absolute())
    workspace = Workspace(trial, None)
    say(f"running {model} once")
    offers = run_and_read(workspace, folder)
    remember(trial, workspace.out)
    # Zeros and rounding noise have nothing to analyse.
    scale = {
        kind: max(abs(v) for o, v in offers.values() if _kind(o) == kind)
        for kind in {_kind(o) for o, _ in offers.values()}
    }
    usual = [
        n for n, (o, value) in offers.items() if o.usual and abs(value) > 1e-6 * scale[_kind(o)]
    ]
    active = (usual or list(offers))[:MOST_OUTPUTS]
    variable_lines = [
        _line(
            f"{_yaml(one.name)}: {_yaml({'type': 'constant', 'value': one.value})}",
            one in chosen,
            f"{one.place}: {one.statement[:70]}",
        )
        for one in numbers
    ]
    output_lines = [
        _line(f"{_yaml(name)}: {_yaml(offer.rule)}", name in active, f"{value:.6g}")
        for name, (offer, value) in offers.items()
    ]
    say(f"found {len(numbers)} number(s) that can vary and {len(offers)} result(s)")
    return settings["type"], TEXT.format(
        model=model.name,
        name=_yaml(model.stem),
        variables=_indented(variable_lines, 2),
        settings=_indented([f"{key}: {_yaml(value)}" for key, value in settings.items()], 4),
        outputs=_indented(output_lines, 6),
        output=_yaml(active[0]),
    )


def _numbers(found: list[Setting], model: Path) -> list[Setting]:
    """Those that a variable of the same name would take the place of."""
    offered = [one for one in found if one.is_first_value]
    counts = Counter(one.name for one in offered)
    numbers = [
        one
        for one in offered
        if counts[one.name] == 1 and one.name.isidentifier() and math.isfinite(one.value)
    ]
    if not numbers:
        raise StudyError(
            f"--from: {model} sets no number by a name of its own; start with `hybriduq init "
            "--solver TYPE`, and mark its numbers with placeholders"
        )
    return numbers[:MOST_LISTED]


def _chosen(numbers: list[Setting]) -> list[Setting]:
    """Those whose replacement by a constant leaves the model as it is."""
    plain = [one for one in numbers if is_number(one.text) and not one.slot.idle]
    real = [
        one for one in plain if not re.fullmatch(r"[-+]?\d+", one.text) or not one.slot.needs_use
    ]
    return (real or [max(plain or numbers, key=lambda one: abs(one.value))])[:MOST_VARIABLES]


def _kind(offer: survey.Offer) -> str:
    """Outputs of one kind have one unit."""
    return offer.rule.get("result", "").rstrip("123") or offer.name


def _line(text: str, active: bool, comment: str) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in comment)
    return f"{'' if active else '# '}{text}   # {printable}"


def _indented(lines: list[str], blanks: int) -> str:
    return "\n".join(" " * blanks + line for line in lines)


def _yaml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_yaml(key)}: {_yaml(own)}" for key, own in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_yaml, value))}]"
    if not isinstance(value, str):
        return json.dumps(value)
    plain = re.fullmatch(r"(?:\.\./)*[A-Za-z_][\w./-]*", value) and value.lower() not in (
        "true",
        "false",
        "null",
    )
    return value if plain else "'" + value.replace("'", "''") + "'"
