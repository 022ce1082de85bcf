"""The report's sections, in their order."""

from collections.abc import Callable
from dataclasses import replace

from hybriduq.common.arrays import Tree
from hybriduq.report.blocks import Output, Part, Section, Statement
from hybriduq.report.convergence import convergence
from hybriduq.report.distribution import distribution
from hybriduq.report.effort import effort
from hybriduq.report.inputs import inputs
from hybriduq.report.method import method, provenance
from hybriduq.report.moments import moments
from hybriduq.report.reliability import chance, conservativeness, failure_probability
from hybriduq.report.sensitivity import sensitivity
from hybriduq.report.sweep import sweep
from hybriduq.report.validation import validation

# An analysis that is not listed here is reported by its headline.
ANALYSES: dict[str, dict[str, Callable[[Output, Tree], Part]]] = {
    "Mean and scatter": {"moments": moments},
    "Distribution": {"pbox": distribution},
    "Reliability": {
        "failure_probability": failure_probability,
        "chance": chance,
        "conservativeness": conservativeness,
    },
    "What matters, and what to measure next": {"sobol": sensitivity},
}
SHOWN_ELSEWHERE = ("sweep", "response_surface")


def sections(results: Tree) -> list[Section]:
    """The parts that belong to one output are headed by its name."""
    evidence = any(
        "evidence" in about.get("theories", ()) for about in results["variables"].values()
    )
    outputs = [
        Output(name, about["unit"], about["findings"], about["surrogate"], about["curve"], evidence)
        for name, about in results["outputs"].items()
    ]
    by_output = {
        title: [
            (output, describe(output, output.findings[name]))
            for output in outputs
            for name, describe in analyses.items()
            if name in output.findings
        ]
        for title, analyses in ANALYSES.items()
    } | {
        "Further results": [(output, _others(output)) for output in outputs],
        "Sweep": [(o, sweep(o, results["variables"])) for o in outputs if "sweep" in o.findings],
        "Convergence": [(output, convergence(output, results["rounds"])) for output in outputs],
        "Surrogate": [(o, validation(o, o.findings.get("response_surface", {}))) for o in outputs],
    }
    found = [
        Section(title, [replace(part, heading=o.name) for o, part in parts if part != Part()])
        for title, parts in by_output.items()
    ]
    return [
        Section("Inputs", [inputs(results)]),
        *(section for section in found if section.parts),
        Section("Runs and cost", [effort(results)]),
        Section("Method", [method(results)]),
        Section("Provenance", [provenance(results)]),
    ]


def _others(output: Output) -> Part:
    known = {*SHOWN_ELSEWHERE, *(name for analyses in ANALYSES.values() for name in analyses)}
    lines = {
        name: found["headline"] for name, found in output.findings.items() if name not in known
    }
    statements = [Statement(f"{name}:", line) for name, line in lines.items()]
    return Part(statements=statements, notes=[f"{name}: {line}" for name, line in lines.items()])
