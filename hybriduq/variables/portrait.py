"""Each input as plain data, from which a report can describe and draw it."""

import numpy as np

from hybriduq.common.arrays import Array, Tree
from hybriduq.variables.base import Parameter, Variable
from hybriduq.variables.kinds import Constant, Random
from hybriduq.variables.marginalisation import is_random
from hybriduq.variables.parameters import Distributed, Evidence, Fuzzy, Swept
from hybriduq.variables.space import Space
from hybriduq.variables.sparse import Sparse

SCORES = np.linspace(-3.3, 3.3, 101)
SAMPLED_LAWS = 200


def portray(space: Space) -> Tree:
    """By name, in the study's order: `kind`, `unit`, `theories`, `words`, `ordinate` and `curves`.

    A curve has a `label`, `x` and `y`; `ordinate` names the y axis. A sparse input also has
    `measurements`.
    """
    portraits = {}
    for variable, own in zip(space.variables, space.slices):
        theories = sorted({parameter.theory for parameter in variable.parameters})
        about = {"kind": variable.kind, "unit": variable.unit, "theories": theories}
        portraits[variable.name] = about | (
            _random(variable, space.centre[own])
            if isinstance(variable, Random)
            else _not_random(variable)
        )
    return portraits


def _curve(label: str, x: Array | list[float], y: Array | list[float]) -> Tree:
    return {"label": label, "x": np.array(x, dtype=float), "y": np.array(y, dtype=float)}


def _words(parameter: Parameter) -> str:
    lower, upper = parameter.cut(0.0)
    core = " to ".join(dict.fromkeys(f"{end:g}" for end in parameter.cut(1.0)))
    if isinstance(parameter, Swept):
        return f"{core}, also swept from {parameter.values[0]:g} to {parameter.values[-1]:g}"
    if isinstance(parameter, Fuzzy):
        return f"between {lower:g} and {upper:g}, most plausibly {core}"
    if isinstance(parameter, Evidence):
        focal = zip(parameter.intervals, parameter.masses)
        return "in " + ", or ".join(f"[{a:g}, {b:g}] with mass {m:g}" for (a, b), m in focal)
    if isinstance(parameter, Distributed):
        how = "believed" if parameter.theory == "uncertain" else "probably"
        return f"{how} about {core}, between {lower:.4g} and {upper:.4g}"
    return f"between {lower:g} and {upper:g}"


def _not_random(variable: Variable) -> Tree:
    if isinstance(variable, Constant):
        return {"words": f"{variable.number:g}", "ordinate": "", "curves": []}
    (parameter,) = variable.parameters
    curves: list[Tree]
    if isinstance(parameter, Swept):
        ordinate, curves = "", []
    elif isinstance(parameter, Evidence):
        ordinate, curves = "mass", []
        for (a, b), mass in zip(parameter.intervals, parameter.masses):
            curves.append(_curve("", [a, a, b, b], [0, mass, mass, 0]))
    elif isinstance(parameter, Distributed):
        x = parameter.law.at(SCORES)
        ordinate, curves = "belief", [_curve("", x, parameter.law.tails(x)[0])]
    else:
        (a, d), (b, c) = parameter.cut(0.0), parameter.cut(1.0)
        ordinate, curves = "membership", [_curve("", [a, b, c, d], [0, 1, 1, 0])]
    return {"words": _words(parameter), "ordinate": ordinate, "curves": curves}


def _random(variable: Random, centre: Array) -> Tree:
    law = variable.law(centre)
    if not variable.parameters:
        x = np.linspace(law.at(SCORES)[0], law.at(SCORES)[-1], 201)
        curve = _curve("", [x[0], *x, x[-1]], [0, *law.density(x), 0])
        return {"words": variable.words, "ordinate": "density", "curves": [curve]}

    rng = np.random.default_rng(0)
    columns = [
        p.law.at(rng.standard_normal(SAMPLED_LAWS))
        if isinstance(p, Distributed) and is_random(p)
        else rng.choice(p.cut(0.0), SAMPLED_LAWS)
        for p in variable.parameters
    ]
    laws = variable.law(np.column_stack(columns)[:, None, :])
    least, greatest = laws.at(np.array([-2.7, 2.7])).T
    x = np.linspace(np.quantile(least, 0.05), np.quantile(greatest, 0.95), 201)
    sampled = any(map(is_random, variable.parameters))
    labels, shares = (("5 %", "95 %"), (0.05, 0.95)) if sampled else (("lower", "upper"), (0, 1))
    band = np.quantile(laws.tails(x)[0], shares, axis=0)
    curves = [_curve(label, x, y) for label, y in zip(labels, band)]
    portrait: Tree = {"ordinate": "probability", "curves": curves}
    if isinstance(variable, Sparse):
        return portrait | {"words": variable.words, "measurements": variable.data}
    own = [f"{p.name.removeprefix(variable.name + '.')} {_words(p)}" for p in variable.parameters]
    return portrait | {"words": "; ".join([variable.words, *own])}
