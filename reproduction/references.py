"""Each solver's study on a formula that owes nothing to a surrogate, and its sampled statistics."""

from pathlib import Path

import numpy as np

from hybriduq.common.arrays import Array, Tree
from hybriduq.result import Result
from reproduction.example import findings, loaded, solve, solver_values, with_formula, with_model

ROOF_TRUSS = "q*l**2/2*(3.81/(Ac*Ec) + 1.13/(As*Es))"
HERTZ = "sqrt(T/(3*27*cos(pi/9))/30 * (1/27 + 1/15.75)/sin(pi/9) * E/(2*pi*(1 - nu**2)))"
RODS = "(12*pi*diameter**2/4*modulus/10.92)"


def as_formula(study: Tree, out: Path) -> Tree:
    """The study with a vectorised model. Any solver runs that this takes are stored in `out`."""
    study = study | {"method": "auto"}  # The only one that takes any study on one fidelity.
    match study["name"]:
        case "roof_truss":
            return with_formula(study, ROOF_TRUSS)
        case "gear":
            return with_formula(study, HERTZ)
        case "frame":
            model = {
                "type": "python",
                "file": "../reproduction/plane_frame.py",
                "function": "drift",
            }
            return with_model(study, model | {"vectorized": True, "outputs": ["drift"]})
        case "wing_rib":
            return with_formula(study, _rib_by_superposition(study, out))
        case "press":
            return with_formula(study, _press_as_springs(study, out))
    return with_model(study, study["models"]["high"])


def _rib_by_superposition(study: Tree, out: Path) -> str:
    """The deflection is linear in the loads and in 1 / E.

    CalculiX thickens plane elements into solids, so its power of d is not quite -1.
    """
    space = loaded(study).problem.space
    (d, E, *loads), raised = space.nominal, np.eye(10)[[0, *range(2, 10)]]
    points = space.nominal * (1 + np.vstack([np.zeros(10), raised / 20]))
    base, thicker, *loaded_more = solver_values(study, points, out)
    slopes = 20 * (np.array(loaded_more) - base) / loads
    linear = " + ".join(f"{slope:.17g}*{name}" for slope, name in zip(slopes, space.names[2:]))
    return f"({linear}) * {E}/E * (d/{d})**({np.log(thicker / base) / np.log(1.05):.17g})"


def _press_as_springs(study: Tree, out: Path) -> str:
    """Rods of stiffness k stretch by preload / k + load / (a k + b); two runs give a and b."""
    load, diameters = 1.25e8, np.array([0.2, 0.3])
    points = np.array([(load, diameter, 2e11, 0.0) for diameter in diameters])
    rods = 12 * np.pi * diameters**2 / 4 * 2e11 / 10.92
    a, b = np.polyfit(rods, load / solver_values(study, points, out), 1)
    return f"preload/{RODS} + load/({a:.17g}*{RODS} + {b:.17g})"


def double_loop(study: Tree, draws: int, out: Path, inner_points: int = 0) -> Result:
    """Sobol sampling of a formula at the boxes' vertices, or also inside them."""
    space = loaded(study).problem.space
    points = len(space.alphas) * (2 ** len(space.parameters) + 1) + 4 * inner_points
    method = {"name": "monte_carlo", "samples": draws, "inner_points": inner_points}
    return solve(study | {"method": method, "budget": {"high": points * draws}}, out)


def moment_bounds(result: Result) -> Array:
    """(cuts, 2, 2): mean and variance, lower and upper."""
    cuts = findings(result)["moments"]["summary"]
    return np.array([[cut["mean"], cut["variance"]] for cut in cuts])
