"""Which random input matters, and which partly known one to measure next."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from hybriduq.common import Tree
from hybriduq.report import canvas
from hybriduq.report.blocks import Output, Part, Statement, Table, View
from hybriduq.report.canvas import BAND_LABEL, BLUE, GREY, MIDDLE, ORANGE, floats
from hybriduq.report.numbers import percent

MOST_DRAWN = 10
KINDS = {"total": ("total", BLUE, -0.19), "first_order": ("alone", MIDDLE, 0.19)}
SHAPLEY = {"shapley": ("Shapley effect", BLUE, 0.0)}
NARROWED = {"mean": (BLUE, -0.19), "variance": (MIDDLE, 0.19)}


def sensitivity(output: Output, found: Tree) -> Part:
    part, indices = Part(), found["summary"]["indices"][0]
    defined = [name for name, pair in indices["total"].items() if pair]
    if names := sorted(defined, key=lambda name: -indices["total"][name][1]):
        _add_indices(part, output, indices, names)
    if effects := {name: pair for name, pair in indices.get("shapley", {}).items() if pair}:
        _add_shapley(part, output, indices, sorted(effects, key=lambda name: -effects[name][1]))
    worth = found["summary"]["measure_next"]
    if any(entry[key] for entry in worth for key in NARROWED):
        _add_worth(part, output, worth)
    if "infinite" in found["summary"]:
        part.notes.append(f"The variance of {output.name} is infinite, so it has no shares.")
    elif not part.statements:
        part.notes.append(f"No input accounts for any scatter or doubt in {output.name}.")
    return part


def _add_indices(part: Part, output: Output, indices: Tree, names: list[str]) -> None:
    share = _shares(indices["total"][names[0]])
    lead, tail = "The random input that matters most is", f", with {share} of the variance"
    part.statements.append(Statement(lead, names[0], tail))
    caption = (
        "Sobol indices: the share that an input causes alone, and in total with its interactions. "
        "A hatched end is the range that the partly known inputs leave open." + _left_out(names)
    )
    draw = partial(_draw_indices, KINDS, indices, names[:MOST_DRAWN])
    part.charts.append(
        output.chart("sobol", f"Shares of the variance of {output.name}", caption, draw)
    )
    rows = [
        [
            name,
            *(_shares(indices[kind][name]) for kind in KINDS),
            _error(max(max(indices[f"{kind}_error"][name]) for kind in KINDS)),
        ]
        for name in names
    ]
    part.tables.append(Table("Shares of the variance", ["Input", "Total", "Alone", "Error"], rows))


def _add_shapley(part: Part, output: Output, indices: Tree, names: list[str]) -> None:
    effects, errors = indices["shapley"], indices["shapley_error"]
    tail = f", with {_shares(effects[names[0]])} of the variance"
    part.statements.append(Statement("The largest Shapley effect is that of", names[0], tail))
    caption = (
        "What correlated or interacting inputs cause together is shared out among them, so an "
        "input has an effect through those that it is correlated with, too." + _left_out(names)
    )
    draw = partial(_draw_indices, SHAPLEY, indices, names[:MOST_DRAWN])
    part.charts.append(output.chart("shapley", f"Shapley effects on {output.name}", caption, draw))
    rows = [[name, _shares(effects[name]), _error(max(errors[name]))] for name in names]
    part.tables.append(Table("Shapley effects", ["Input", "Share of the variance", "Error"], rows))


def _add_worth(part: Part, output: Output, worth: list[Tree]) -> None:
    best = worth[0]
    key = "mean" if best["mean"] else "variance"
    tail = f": knowing it would narrow the bounds on the {key} by about {percent(best[key])}"
    part.statements.append(Statement("The input to measure next is", best["input"], tail))
    caption = (
        "How much of the gap between the bounds would go if one input were known exactly. "
        "That depends on the value found: bars are averages." + _left_out(worth)
    )
    draw = partial(_draw_worth, worth[:MOST_DRAWN])
    title = f"What to measure next for {output.name}"
    part.charts.append(output.chart("measure_next", title, caption, draw))
    rows = [[entry["input"], *(percent(entry[key]) for key in NARROWED)] for entry in worth]
    header = ["Input", "Of the mean", "Of the variance"]
    part.tables.append(Table("Narrowing of the bounds if an input were known", header, rows))


def _shares(pair: list[float]) -> str:
    return " to ".join(dict.fromkeys(map(percent, pair)))


def _error(share: float) -> str:
    return "under 0.1 %" if share < 0.001 else f"± {100 * share:.1f} %"


def _left_out(entries: list) -> str:
    return f" The first {MOST_DRAWN} of {len(entries)} are drawn." * (len(entries) > MOST_DRAWN)


def _draw_indices(kinds: Tree, indices: Tree, names: list[str], axes: Axes) -> None:
    for kind, (label, colour, shift) in kinds.items():
        rows = np.arange(len(names)) + shift
        lower, upper = 100 * floats([indices[kind][name] for name in names]).T
        errors = 100 * floats([indices[f"{kind}_error"][name][1] for name in names])
        axes.barh(rows, lower, 0.34, color=colour, label=label)
        axes.barh(rows, upper - lower, 0.34, lower, color="white", ec=colour, hatch="/////", lw=0.5)
        axes.errorbar(upper, rows, xerr=errors, fmt="none", color=ORANGE, label=BAND_LABEL)
    canvas.name_rows(axes, names)
    axes.set(xlim=(0, min(axes.get_xlim()[1], 102)), xlabel="share of the variance (%)")


def _draw_worth(worth: list[Tree], axes: Axes) -> None:
    for key, (colour, shift) in NARROWED.items():
        if worth[0][key] is not None:
            rows = np.arange(len(worth)) + shift
            axes.barh(rows, [100 * entry[key] for entry in worth], 0.34, color=colour, label=key)
            ranges = 100 * floats([entry[f"{key}_range"] for entry in worth]).T
            axes.hlines(rows, *ranges, color=GREY, label="range over values found")
    canvas.name_rows(axes, [entry["input"] for entry in worth])
    axes.set(xlim=(0, None), xlabel="narrowing of the bounds (%)")


VIEW = View("What matters, and what to measure next", sensitivity)
