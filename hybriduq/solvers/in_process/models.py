"""Models that run in this process: formulas and Python functions."""

import traceback
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from hybriduq.common import Array, RunError, Tree
from hybriduq.solvers.expressions import Scope
from hybriduq.solvers.in_process.callables import load_function
from hybriduq.solvers.model import DISK_FULL, Model


class FunctionFailed(RunError):
    """The user's function raised an exception."""


class ExpressionModel(Model):
    cheap = True

    def __init__(self, definition: Tree) -> None:
        super().__init__(definition)
        self._scope = Scope(self.inputs, definition["define"])
        self._formulas = [self._scope.parse(rule["expression"]) for rule in self.rules.values()]

    def compute(self, inputs: Array) -> dict[str, Array]:
        columns = {name: inputs[:, [j]] for j, name in enumerate(self.inputs)}
        values = {}
        results = self._scope.evaluate(self._formulas, columns)
        for name, formula, result in zip(self.outputs, self._formulas, results):
            full = np.broadcast_to(result, (len(inputs), formula.length or 1))
            values[name] = np.array(full if formula.length else full[:, 0], dtype=float)
        return values


class PythonModel(Model):
    def __init__(self, definition: Tree) -> None:
        super().__init__(definition)
        self.cheap = definition["vectorized"]
        self.portable = "file" in definition["function"]

    def select(self, values: Mapping[str, Array]) -> dict[str, Array]:
        """A function returns its values by name or by position, and all of them are stored."""
        by_position = {name: f"#{index}" for index, name in enumerate(self.outputs)}
        found = {name: values[key] for name, key in by_position.items() if key in values}
        return found or super().select(values)

    def compute(self, inputs: Array) -> dict[str, Array]:
        """Unless the function is vectorised, `inputs` has one row."""
        function = load_function(self.definition["function"])
        arguments = inputs.T.copy() if self.cheap else inputs[0].tolist()
        try:
            with np.errstate(all="ignore"):
                returned = function(**dict(zip(self.inputs, arguments)))
        except (Exception, SystemExit) as error:
            if isinstance(error, MemoryError) or getattr(error, "errno", None) in DISK_FULL:
                raise
            frames = error.__traceback__.tb_next if error.__traceback__ else None
            trace = "".join(traceback.format_exception(type(error), error, frames, limit=-8))
            raise FunctionFailed(f"the function raised {error!r}\n{trace}") from None
        values = {}
        for key, value in self._label(returned).items():
            with suppress(TypeError, ValueError):  # Text and the like may come along.
                values[key] = self._rows(value, len(inputs))
        if self.cheap and (absent := set(self.outputs) - set(self.select(values))):
            raise RunError(
                f"the vectorized function must return `{min(absent)}` with a row for each of the "
                f"{len(inputs)} runs, but returned {repr(returned)[:200]}"
            )
        return values

    def _label(self, returned: Any) -> dict[str, Any]:
        if isinstance(returned, Mapping):
            return {str(name): value for name, value in returned.items()}
        several = isinstance(returned, list | np.ndarray) and len(self.outputs) > 1
        values = returned if several or isinstance(returned, tuple) else [returned]
        return {f"#{index}": value for index, value in enumerate(values)}

    def _rows(self, value: Any, count: int) -> Array:
        if value is None or isinstance(value, str):
            raise TypeError
        array = np.asarray(value)
        if np.iscomplexobj(array):  # Python's answer to the root of a negative number.
            array = np.where(array.imag == 0, array.real, np.nan)
        array = np.array(array, dtype=float)
        if not self.cheap:
            array = array[None]
        elif array.ndim == 0:
            array = np.full(count, array)
        if len(array) != count or array.ndim > 2:
            raise ValueError
        return array[:, 0] if array.shape[1:] == (1,) else array


class TableModel(Model):
    """A model that is only its `known` runs."""

    launchable = False
    cheap = True
