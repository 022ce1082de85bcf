"""Charts as Matplotlib figures. Neither pyplot nor the user's settings are touched."""

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from matplotlib import style
from matplotlib.figure import Figure

from hybriduq.common import Tree
from hybriduq.report.blocks import Chart, Section
from hybriduq.report.canvas import STYLE, literal
from hybriduq.report.contents import sections

LETTERS_PER_INCH = 9.6
# The letters that fit across a legend, of which each entry's symbol takes six.
LEGEND_LETTERS = 68


def draw_figures(results: Tree) -> dict[str, Figure]:
    """By their names in `figures/`."""
    with styled():
        return {name: draw(chart) for name, chart in named_charts(sections(results)).items()}


@contextmanager
def styled() -> Iterator[None]:
    with style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def named_charts(contents: Iterable[Section]) -> dict[str, Chart]:
    """By names that any file system takes and tells apart."""
    charts: dict[str, Chart] = {}
    for chart in (c for section in contents for part in section.parts for c in part.charts):
        name = re.sub(r"[^\w-]", "_", chart.name)
        while name.casefold() in map(str.casefold, charts):
            name += "_"
        charts[name] = chart
    return charts


def draw(chart: Chart) -> Figure:
    figure = Figure(chart.size, layout="constrained")
    panels = figure.subplots(chart.panels, sharex=True, squeeze=False)[:, 0]
    chart.draw(*panels)
    title = literal(chart.title, int(LETTERS_PER_INCH * chart.size[0]), lines=2)
    figure.suptitle(title, x=0.015, ha="left", size=10, weight="bold")
    entries = {
        label: handle for axes in panels for handle, label in zip(*axes.get_legend_handles_labels())
    }
    if entries:
        widths = [len(label) + 6 for label in entries]
        columns = len(widths) if sum(widths) <= LEGEND_LETTERS else LEGEND_LETTERS // max(widths)
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)
    return figure
