"""The layout that all figures share."""

from typing import Any

from matplotlib.figure import Figure

TRUE = {"color": "black", "linewidth": 1.0}
OURS = {"color": "#0072b2"}
AUTO = {"color": "#009e73", "linestyle": "--"}
RIVAL = {"color": "#d55e00", "linestyle": ":"}


def panels(*labels: tuple[str, str]) -> tuple[Figure, Any]:
    """Axes side by side, one for each (x, y) pair of labels."""
    figure = Figure(figsize=(4.4 * len(labels), 3.6), layout="constrained")
    axes = figure.subplots(1, len(labels), squeeze=False)[0]
    for one, (x, y) in zip(axes, labels):
        one.set(xlabel=x, ylabel=y)
        one.locator_params(axis="x", nbins=5)
        one.spines[["top", "right"]].set_visible(False)
    return figure, axes


def with_legend(figure: Figure) -> Figure:
    entries = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles))
    columns = min(len(entries), 1 + len(figure.axes) * 3 // 2)
    figure.legend(
        entries.values(), entries, loc="outside lower center", ncols=columns, frameon=False
    )
    return figure
