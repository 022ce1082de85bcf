"""Run a small study in memory."""

from dataclasses import replace
from types import SimpleNamespace

from benchmarks.in_memory import run_in_memory
from hybriduq.study.load import load_study


def solve(variables, formula, analyses, stored=False, **keys):
    """`stored` hides that the model is a formula, so the method treats it as a solver."""
    model = formula
    if isinstance(formula, str):
        model = {"type": "expression", "outputs": {"y": formula}}
    study = load_study(
        {"variables": variables, "models": {"high": model}, "analyses": analyses, **keys}
    )
    problem, facts = study.problem, study.problem.models["high"]
    calls = []

    def counted(points):
        calls.append(len(points))
        return facts.evaluate(points)

    problem = replace(
        problem, models={"high": replace(facts, evaluate=None if stored else counted)}
    )
    study.method.check(problem)
    status, data, fit, findings = run_in_memory(problem, study.method, {"high": counted})
    summaries = {name: finding.summary for name, finding in findings["y"].items()}
    return SimpleNamespace(
        status=status,
        runs=len(data["high"]),
        calls=sum(calls),
        fitted=fit["y"],
        findings=findings["y"],
        **summaries,
    )
