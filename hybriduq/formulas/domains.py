"""A function of a curve, continued past the ends of its domain.

One place without a value would leave the whole curve without an extreme, just where it is worst.
"""

import numpy as np

from hybriduq.formulas.terms import Term, number

BEYOND = (
    "the formula of `{name}` takes a root, a logarithm or the like of a curve beyond its domain "
    "{where}; the domain's nearest end stands in there"
)
_NEARLY_ONE = 1 - 1e-15
DOMAINS = {
    "sqrt": (0.0, np.inf),
    **dict.fromkeys(("log", "ln", "log2", "log10"), (1e-300, np.inf)),
    "log1p": (-_NEARLY_ONE, np.inf),
    **dict.fromkeys(("asin", "acos", "arcsin", "arccos"), (-1.0, 1.0)),
    "acosh": (1.0, np.inf),
    "atanh": (-_NEARLY_ONE, _NEARLY_ONE),
}


def continued(term: Term, curves: set[Term]) -> Term:
    """With each such function of one of the `curves` taken at the nearest end of its domain."""
    new: dict[Term, Term] = {}
    for part in term.parts:
        arguments = [new[own] for own in part.arguments]
        if part in curves and (ends := _domain(part)) and arguments[0].operator != "within domain":
            arguments[0] = Term("within domain", (arguments[0], *map(number, ends)))
        same = tuple(arguments) == part.arguments
        new[part] = part if same else Term(part.operator, tuple(arguments), part.value, part.label)
    return new[term]


def beyond_domain(term: Term) -> list[Term]:
    """Conditions that hold where it has been `continued`."""
    held = (part for part in term.parts if part.operator == "within domain")
    return [Term(">", (Term("abs", (Term("-", (p, p.arguments[0])),)), number(0))) for p in held]


def _domain(term: Term) -> tuple[float, float] | None:
    if term.operator in ("**", "pow") and not term.arguments[1].names:
        return DOMAINS["sqrt"] if np.any(term.arguments[1].evaluate({}) % 1) else None
    return DOMAINS.get(term.operator)
