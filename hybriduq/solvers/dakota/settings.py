"""The settings and command of an analysis driver, and the parameters file that it reads."""

from collections.abc import Sequence
from typing import Literal

from hybriduq.common import Tree
from hybriduq.solvers.external.run_plan import Call, RunPlan, inside
from hybriduq.solvers.external.settings import ProcessSection
from hybriduq.solvers.output_settings import OutputSection
from hybriduq.solvers.settings import Named, Words


class DakotaSpec(ProcessSection):
    """An analysis driver written for Dakota's fork interface."""

    type: Literal["dakota_driver"]
    command: Words
    """The driver. The names of the parameters and results files are added to it, and stand for
    `{PARAMETERS}` and `{RESULTS}` in it."""
    outputs: Named[OutputSection]
    """The responses, in the order that the driver writes them."""
    inputs: list[str] | None = None
    """The variables in the order that the driver expects; by default the study's."""
    aprepro: bool = False
    """Whether the parameters file has the form `{ name = value }`."""
    parameters_file: str = "params.in"
    """The file that the driver reads."""
    results_file: str = "results.out"
    """The file that the driver writes."""

    def calls(self, plan: RunPlan) -> list[Call]:
        files = [inside(getattr(self, k), (k,)) for k in ("parameters_file", "results_file")]
        plan.templates[files[0]] = {"text": self._parameters_template(self.inputs or plan.names)}
        plan.environment.update(DAKOTA_PARAMETERS_FILE=files[0], DAKOTA_RESULTS_FILE=files[1])
        words = [
            word.replace("{PARAMETERS}", files[0]).replace("{RESULTS}", files[1])
            for word in self.command
        ]
        return [Call("command", [*words, *files])]

    def rule(self, name: str, plan: RunPlan) -> Tree:
        index = list(self.outputs).index(name)
        return self.outputs[name].model_dump() | {"file": self.results_file, "response": index}

    def _parameters_template(self, inputs: Sequence[str]) -> str:
        """The file for a run that asks for every response's value, with placeholders."""
        width = 22 if self.aprepro else 43

        def field(name: str, form: str) -> str:
            return f" {name}:>{width}{form} ".join(self.delimiters)

        def line(value: int | str, tag: str, aprepro_tag: str = "") -> str:
            value = f"{value:>{width}}" if isinstance(value, int) else value
            if self.aprepro:
                return f"{'':20}{{ {aprepro_tag or tag:<15} = {value} }}\n"
            return f"{value} {tag}\n"

        lines = [
            line(len(inputs), "variables", "DAKOTA_VARS"),
            *(line(field(name, ".15e"), name) for name in inputs),
            line(len(self.outputs), "functions", "DAKOTA_FNS"),
            *(line(1, f"ASV_{i}:{name}") for i, name in enumerate(self.outputs, 1)),
            line(len(inputs), "derivative_variables", "DAKOTA_DER_VARS"),
            *(line(i, f"DVV_{i}:{name}") for i, name in enumerate(inputs, 1)),
            line(0, "analysis_components", "DAKOTA_AN_COMPS"),
            line(field("run.id", "d"), "eval_id", "DAKOTA_EVAL_ID"),
            line(0, "metadata", "DAKOTA_METADATA"),
        ]
        return "".join(lines)
