"""Every `type` of model: its settings, and the model that a job runs.

Both are named as `module:name` within this package, and are imported only when needed, because a
solver job must start without pydantic. So the settings lie in a module apart from the model's, or
beside it within a function that imports their base and returns the class.
"""

from pkgutil import resolve_name
from typing import Any

SOLVERS = {
    "expression": ("in_process.settings:ExpressionSpec", "in_process.models:ExpressionModel"),
    "python": ("in_process.settings:PythonSpec", "in_process.models:PythonModel"),
    "command": ("external.settings:CommandSpec", "external.model:CommandModel"),
    "calculix": ("calculix.settings:CalculixSpec", "calculix.model:CalculixModel"),
    "abaqus": ("abaqus.settings:AbaqusSpec", "abaqus.model:AbaqusModel"),
    "opensees": ("opensees.settings:OpenSeesSpec", "opensees.model:OpenSeesModel"),
    "dakota_driver": ("dakota.settings:DakotaSpec", "dakota.model:DakotaModel"),
    "table": ("in_process.settings:TableSpec", "in_process.models:TableModel"),
}


def resolve(target: str) -> Any:
    """The class that an entry names, or that the function which it names returns."""
    found = resolve_name(f"{__package__}.{target}")
    return found if isinstance(found, type) else found()
