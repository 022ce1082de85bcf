"""One line of the table, and the rules that give its verdict."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from hybriduq.common.arrays import Tree

# An error or a run count depends on the design drawn, so a factor is all that can be asked of it.
FACTOR = 2


@dataclass(frozen=True)
class Verdict:
    kind: Literal["reproduced", "differs", "procedure only", "not run"]
    reason: str


@dataclass(frozen=True)
class Row:
    quantity: str
    verdict: Verdict
    paper: str = ""
    ours: str = ""
    auto: str = ""
    true: str = ""


def judged(holds: bool | np.bool_, rule: str, cause: str) -> Verdict:
    return Verdict("reproduced", rule) if holds else Verdict("differs", f"not {rule}: {cause}")


def error(values: ArrayLike, true: ArrayLike) -> float:
    """The worst relative error, in per cent."""
    return float(100 * np.abs(np.divide(values, true) - 1).max())


def close_to(repeats: ArrayLike, paper: ArrayLike, percent: float, cause: str) -> Verdict:
    """Whether the average of the repeats is the paper's figure."""
    apart = error(np.mean(np.asarray(repeats), axis=0), paper)
    return judged(apart <= percent, f"within {percent:g} %", f"{apart:.3g} % apart; {cause}")


def no_worse(ours: float, paper: float, cause: str) -> Verdict:
    return judged(ours <= FACTOR * paper, f"within {FACTOR} times the paper's error", cause)


def procedure_only(lacking: str) -> Verdict:
    return Verdict("procedure only", f"the paper gives no {lacking}")


def shown(values: ArrayLike, digits: int = 5) -> str:
    """A number, or a pair of bounds, which is one number if they are equal."""
    texts = list(dict.fromkeys(f"{value:.{digits}g}" for value in np.ravel(values)))
    return texts[0] if len(texts) == 1 else f"[{', '.join(texts)}]"


def spread(repeats: ArrayLike, digits: int = 5) -> str:
    """The average over the first axis, and the standard deviation (the larger one, of a pair)."""
    values = np.asarray(repeats, dtype=float)
    average = shown(values.mean(axis=0), digits)
    if len(values) == 1:
        return average
    return f"{average} ± {float(f'{values.std(axis=0, ddof=1).max():.2g}'):g}"


def run_counts(efforts: Sequence[Tree]) -> str:
    """High + low, and how often the budget ended the loop before its own criteria did."""
    counts = np.array([own["runs"] for own in efforts]).T
    text = " + ".join(
        f"{column.mean():.0f}" + (f" ± {column.std(ddof=1):.0f}" if np.ptp(column) else "")
        for column in counts
        if column.any()
    )
    cut = sum(not own["stopped"] for own in efforts)
    return text + (f" (budget reached in {cut} of {len(efforts)})" if cut else "")


def runs_row(
    paper: Sequence[int], ours: Sequence[Tree], auto: Sequence[Tree], cause: str | Verdict
) -> Row:
    """A `Verdict` in place of the `cause` says that the counts cannot be compared."""
    ratio = np.mean([sum(own["runs"]) for own in ours]) / sum(paper)
    holds = 1 / FACTOR <= ratio <= FACTOR and all(own["stopped"] for own in ours)
    rule = f"stopping within a factor of {FACTOR} of the paper's count"
    verdict = judged(holds, rule, cause) if isinstance(cause, str) else cause
    quantity = "Runs" if len(paper) == 1 else "Runs, high + low"
    return Row(quantity, verdict, " + ".join(map(str, paper)), run_counts(ours), run_counts(auto))
