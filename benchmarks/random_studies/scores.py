"""Markdown tables of how often results are right."""

from collections.abc import Sequence

import numpy as np

from benchmarks.random_studies.trial import Record

HEADINGS = (
    "Studies",
    "Converged",
    "Converged and wrong",
    "Bands that hold",
    "Band / error (numbers)",
    "Median runs",
    "Pointwise coverage",
)
# A result is wrong when it is off by more than this many tolerances.
WRONG = 2


def error(number: Record) -> float:
    """Infinite if the number was not given."""
    value = number["value"]
    return abs(value - number["truth"]) if value is not None and np.isfinite(value) else np.inf


def tolerances_off(number: Record) -> float:
    """Beyond the truth's own error."""
    return float((error(number) - number["truth_error"]) / number["allowed"])


def holds(number: Record) -> bool:
    return bool(error(number) <= (number["band"] or 0.0) + number["truth_error"])


def is_wrong(record: Record) -> bool:
    converged = record["status"] == "converged"
    return converged and any(tolerances_off(number) > WRONG for number in record["numbers"])


def report(records: Sequence[Record]) -> str:
    analyses = sorted({name for record in records for name in record["analyses"]})
    by_analysis = {
        f"`{name}`": [
            record | {"numbers": [n for n in record["numbers"] if n["analysis"] == name]}
            for record in records
            if name in record["analyses"]
        ]
        for name in analyses
    }
    shapes = sorted({record["shape"] for record in records})
    by_shape = {shape: [r for r in records if r["shape"] == shape] for shape in shapes}
    lines = [_wrong_line(record) for record in records if is_wrong(record)]
    lines += [
        f"- Seed {r['seed']} ({r['label']}) raised {r['exception']}"
        for r in records
        if r["status"] == "exception"
    ]
    parts = [
        _table("", {"All": list(records)}),
        _table("Analysis", by_analysis),
        _table("Shape", by_shape),
        "\n".join(lines) or "No converged study was wrong, and none raised an exception.",
    ]
    return "\n\n".join(parts)


def _table(title: str, groups: dict[str, list[Record]]) -> str:
    rows = [(title, *HEADINGS), ("---",) * (1 + len(HEADINGS))]
    rows += [(name, *_cells(records)) for name, records in groups.items()]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _cells(records: list[Record]) -> list[str]:
    finished = [record for record in records if record["status"] != "exception"]
    converged = [record for record in records if record["status"] == "converged"]
    numbers = [number for record in records for number in record["numbers"]]
    ratios = [(n["band"] or 0.0) / error(n) for n in numbers if error(n) > n["truth_error"]]
    return [
        str(len(records)),
        _share(len(converged), len(records)),
        _share(sum(map(is_wrong, converged)), len(converged)),
        _share(sum(map(holds, numbers)), len(numbers)),
        f"{np.median(ratios):.1f} ({len(ratios)})" if ratios else "",
        f"{np.median([r['runs'] for r in finished]):.0f}" if finished else "",
        f"{100 * np.mean([r['pointwise'] for r in finished]):.1f} %" if finished else "",
    ]


def _share(count: int, total: int) -> str:
    return f"{100 * count / total:.1f} % ({count} of {total})" if total else ""


def _wrong_line(record: Record) -> str:
    worst = max(record["numbers"], key=tolerances_off)
    given = "undefined"
    if worst["value"] is not None:
        given = f"{worst['value']:.6g} ± {worst['band'] or 0:.2g}"
    return (
        f"- Seed {record['seed']} ({record['label']}; {record['runs']} runs): "
        f"`{worst['analysis']}` {worst['name']} is {given}, and truly {worst['truth']:.6g} "
        f"± {worst['truth_error']:.2g}: {tolerances_off(worst):.1f} tolerances off"
    )
