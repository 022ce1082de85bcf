"""The parameters file that Dakota writes for an analysis driver."""

from collections.abc import Sequence

from hybriduq.solvers.sections import DakotaSpec


def parameters_template(spec: DakotaSpec, names: Sequence[str]) -> str:
    """The file for a run that asks for every response's value, with placeholders."""
    inputs = spec.inputs or names
    width = 22 if spec.aprepro else 43

    def field(name: str, form: str) -> str:
        return f" {name}:>{width}{form} ".join(spec.delimiters)

    def line(value: int | str, tag: str, aprepro_tag: str = "") -> str:
        value = f"{value:>{width}}" if isinstance(value, int) else value
        if spec.aprepro:
            return f"{'':20}{{ {aprepro_tag or tag:<15} = {value} }}\n"
        return f"{value} {tag}\n"

    lines = [
        line(len(inputs), "variables", "DAKOTA_VARS"),
        *(line(field(name, ".15e"), name) for name in inputs),
        line(len(spec.outputs), "functions", "DAKOTA_FNS"),
        *(line(1, f"ASV_{i}:{name}") for i, name in enumerate(spec.outputs, 1)),
        line(len(inputs), "derivative_variables", "DAKOTA_DER_VARS"),
        *(line(i, f"DVV_{i}:{name}") for i, name in enumerate(inputs, 1)),
        line(0, "analysis_components", "DAKOTA_AN_COMPS"),
        line(field("run.id", "d"), "eval_id", "DAKOTA_EVAL_ID"),
        line(0, "metadata", "DAKOTA_METADATA"),
    ]
    return "".join(lines)
