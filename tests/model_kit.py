"""Small models for the tests of solvers and of the run store."""

import numpy as np
import pytest
from pydantic import TypeAdapter

from hybriduq.common.fields import invariant
from hybriduq.solvers.model import model_from_tree
from hybriduq.solvers.spec import ModelSpec, build_model
from hybriduq.store.runs import RunStore

SPEC = TypeAdapter(ModelSpec)


def make_model(folder, settings, names=("a", "b"), constants=None):
    """The model as a job sees it."""
    model = build_model(SPEC.validate_python(settings), names, folder, constants)
    return model_from_tree(model.to_tree())


def make_store(folder, settings, names=("a", "b"), constants=None):
    return RunStore(folder / "the runs", make_model(folder, settings, names, constants))


class Script:
    """A shell script as a solver, which gets `a` and `b` as $1 and $2 and counts its runs."""

    def __init__(self, folder, body='echo "y = $1" > out.txt; echo "z = $2" > more.txt'):
        self.folder = folder
        self.calls_file = folder / "calls"
        self.calls_file.touch()
        self.write(body)

    def write(self, body):
        (self.folder / "solver.sh").write_text(f'echo "$1" >> "$HERE/calls"\n{body}\n')

    @property
    def calls(self):
        return len(self.calls_file.read_text().split())

    def settings(self, **changes):
        return {
            "type": "command",
            "command": ["sh", "solver.sh", "{{ a }}", "{{ b }}"],
            "files": ["solver.sh"],
            "environment": {"HERE": str(self.folder)},
            "outputs": {"y": {"file": "out.txt", "regex": r"y = (\S+)"}},
            **changes,
        }

    def store(self, names=("a", "b"), **changes):
        return make_store(self.folder, self.settings(**changes), names)


def checked_field(runs, name, rel=1e-12):
    """The field, whose kept runs must give the output."""
    field = runs.fields[name]
    reduce = {"max": np.max, "min": np.min, "absmax": lambda values: np.abs(values).max()}
    for values, number in zip(field.values[field.kept], runs.outputs[name][field.kept]):
        found = reduce[field.reduce](invariant(field.invariant, values))
        assert found == pytest.approx(number, rel=rel)
    return field
