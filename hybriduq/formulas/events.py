"""A condition as a margin, which is negative where it holds.

`a > b` becomes b - a, `or` the least of its parts' margins and `and` the greatest: a system of
failure modes (Ditlevsen and Madsen, 1996, chapter 14).
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from hybriduq.common import Array
from hybriduq.formulas.terms import LOGIC, Term, named, number

# The name of the margin that stands in for one without a value.
UNDEFINED = "?"
# It makes a margin of zero negative, for `<=` and `>=`.
TIE = 1e-200
OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
# Each is searched for failures on its own.
MOST_BRANCHES = 16


def failure(term: Term, limit: float, sign: float) -> Term:
    """The condition that sign (term - limit) is negative. A condition is its own failure."""
    if term.is_condition:
        return term
    return Term("<" if sign > 0 else ">", (term, number(limit)))


def modes(condition: Term) -> list[Term]:
    """Its comparisons, each turned so that holding counts towards the condition."""
    found: list[Term] = []

    def noted(mode: Term) -> Term:
        found.append(mode)
        return mode

    _joined(condition, noted)
    return list({mode.label: mode for mode in found}.values())


def margin(condition: Term, scale: Callable[[Term], float] = lambda difference: 1.0) -> Term:
    """Each mode's difference is divided by its `scale`, so that unlike units can be compared."""

    def of_mode(mode: Term) -> Term:
        left, right = mode.arguments
        difference = Term("-", (right, left) if ">" in mode.operator else (left, right))
        own = Term("/", (difference, number(scale(difference))))
        if mode.operator in ("==", "!="):
            own = Term("abs", (own,))
            own = Term("negative", (own,)) if mode.operator == "!=" else own
        if mode.operator in ("<=", ">=", "=="):
            own = Term("-", (own, number(TIE)))
        return Term("unless undefined", (own, named(UNDEFINED)))

    return _joined(condition, of_mode)


def _joined(condition: Term, of_mode: Callable[[Term], Term]) -> Term:
    """With every `not` carried down to the comparisons, by De Morgan's laws."""

    @cache
    def visit(term: Term, negated: bool) -> Term:
        if term.operator == "not":
            return visit(term.arguments[0], not negated)
        if term.operator in LOGIC:
            parts = tuple(visit(own, negated) for own in term.arguments)
            return Term("min" if (term.operator == "or") != negated else "max", parts)
        if negated:
            term = Term(OPPOSITE[term.operator], term.arguments, label=f"not {term.label}")
        return of_mode(term)

    return visit(condition, False)


def series_branches(margin: Term, at_sample: Callable[[Term], Array]) -> list[Term]:
    """Simpler margins of which it is the least: for a system, its minimal cut sets.

    A `min`, `max` or `abs` anywhere in it is split if that holds at a sample of the inputs.
    """
    pending = [margin]
    found: list[Term] = []
    while pending:
        whole = pending.pop(0)
        values = at_sample(whole)
        for part in reversed(whole.parts):
            branches = [whole.replacing({part: own}) for own in _alternatives(part)]
            if 0 < len(branches) <= MOST_BRANCHES - len(pending) - len(found) and np.allclose(
                np.min([at_sample(own) for own in branches], axis=0), values, atol=0
            ):
                pending += branches
                break
        else:
            found.append(whole)
    return found


def _alternatives(term: Term) -> tuple[Term, ...]:
    if term.operator == "abs":
        return term.arguments[0], Term("negative", term.arguments)
    return term.arguments if term.operator in ("min", "max", "minimum", "maximum") else ()
