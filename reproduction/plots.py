"""The layout that all figures share."""

from typing import Any

from matplotlib.figure import Figure

Style = dict[str, Any]

TRUE: Style = {"color": "black", "linewidth": 1.0}
OURS: Style = {"color": "#0072b2"}
AUTO: Style = {"color": "#009e73", "linestyle": "--"}
RIVAL: Style = {"color": "#d55e00", "linestyle": ":"}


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
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles))
    place: Any = "outside lower center"  # Missing from Matplotlib's list of names.
    columns = min(len(entries), 1 + len(figure.axes) * 3 // 2)
    figure.legend(entries.values(), entries, loc=place, ncols=columns, frameon=False)
    return figure
