"""A swept failure probability as a fragility curve, with the lognormals fitted to its bounds."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from hybriduq.analyses.reliability.fragility import SIDES, lognormal_curve
from hybriduq.common import Tree
from hybriduq.report import canvas
from hybriduq.report.blocks import Output, Part
from hybriduq.report.canvas import INK, MIDDLE, floats
from hybriduq.report.moments import by_cut
from hybriduq.report.numbers import number, with_error

CURVE_POINTS = 200


def add_fragility(part: Part, output: Output, summary: Tree, unit: str) -> None:
    """`summary` is the sweep's. Where no bound has a lognormal, there is only a note."""
    cuts, swept = summary["fragility"], summary["variable"]
    shown = [(cut["alpha"], name, own) for cut in cuts[::10] for name, own in _named(cut).items()]
    for alpha, name, own in shown:
        if own["note"]:
            which = f", {name.lower()}" * bool(name) + f" at α = {alpha:g}" * (len(cuts) > 1)
            lead = "No lognormal fragility" if own["median"] is None else "Lognormal fragility"
            part.notes.append(f"{lead}{which}: {own['note']}.")
    rows = [
        [
            name or "Estimate",
            f"{alpha:g}",
            *(with_error(own[key], own[f"{key}_error"]) for key in ("median", "dispersion")),
            number(own["misfit"], 1) + ", does not fit" * (not own["fits"]),
        ]
        for alpha, name, own in shown
        if own["median"] is not None
    ]
    if not rows:
        return
    median = f"Median ({unit})" if unit else "Median"
    header = ["Probability", "α", median, "Dispersion", "Largest misfit"]
    part.tables.append(by_cut("Lognormal fragility", header, rows, cuts))
    caption = f"The probability of failure at each {swept}, and the lognormal fitted to it."
    draw = partial(_draw, summary, unit)
    part.charts.append(output.chart("fragility", f"Fragility of {output.name}", caption, draw))


def _named(cut: Tree) -> Tree:
    """Bounds that coincide are one, which needs no name."""
    if cut["lower"] == cut["upper"]:
        return {"": cut["upper"]}
    return {f"{side.capitalize()} bound": cut[side] for side in SIDES}


def _draw(summary: Tree, unit: str, axes: Axes) -> None:
    x, steps = floats(summary["values"]), summary["failure_probability"]
    pairs, errors = (floats([cuts[0][key] for cuts in steps]) for key in ("bounds", "error"))
    canvas.draw_bounds(axes, x, pairs, errors, marker="o")
    if len(steps[0]) > 1:
        core = floats([cuts[-1]["bounds"] for cuts in steps])
        axes.fill_between(x, *core.T, color=MIDDLE, label="most plausible")
    fine = np.linspace(x.min(), x.max(), CURVE_POINTS)
    for own in _named(summary["fragility"][0]).values():
        if own["median"] is not None:
            curve = lognormal_curve(fine, own["median"], own["dispersion"])
            style, label = ("--", "lognormal") if own["fits"] else (":", "lognormal, poor fit")
            axes.plot(fine, curve, style, color=INK, linewidth=1, label=label)
    top = min(axes.get_ylim()[1], 1.02)
    axes.set_ylim(-0.02 * top, top)
    canvas.scale(axes.xaxis, summary["variable"], unit)
    canvas.scale(axes.yaxis, "failure probability")
