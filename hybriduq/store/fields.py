"""The fields of several runs, put on the same places. They depend on those runs alone."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from hybriduq.common import Array, RunError, Tree
from hybriduq.common.fields import Field, invariant
from hybriduq.solvers.run_field import RunField, extreme, gives
from hybriduq.store import shared_times
from hybriduq.store.shared_rows import SharedRows, share_rows

# Of what lies behind one output's extreme.
MOST_BYTES = 10**9

_NOT_RISING = "the times differ from run to run, and do not rise"
_NO_OVERLAP = "the histories have no span of time in common"


@dataclass(frozen=True, eq=False)
class _Layout:
    """The places: each of the rows at the first instant, then at the second, and so on."""

    rows: SharedRows
    axis: Array | None = None
    own_times: dict[int, Array] = field(default_factory=dict)
    """Of the runs that have to be interpolated."""

    @property
    def count(self) -> int:
        return self.rows.width * (1 if self.axis is None else len(self.axis))

    @property
    def exact(self) -> bool:
        """Whether each run's values are taken as they are."""
        return self.rows.keys is None and not self.own_times

    def values(self, index: int, run: RunField) -> Array:
        """(places, components)."""
        table = self.rows.table(run)
        if self.axis is not None and index in self.own_times:
            table = shared_times.interpolate(table, self.own_times[index], self.axis)
        return table.reshape(self.count, -1)

    def places(self) -> Tree:
        places = self.rows.places()
        if self.axis is None:
            return places
        for key in places.keys() - {"entity"}:
            places[key] = np.tile(places[key], len(self.axis))
        times = np.repeat(self.axis, self.rows.width)
        return places | {"times": times, "axis": self.rows.first.axis}


def extreme_field(runs: Mapping[int, RunField], count: int, reduce: str) -> Field:
    """Of `count` runs, of which `runs` are the successful ones by their row."""
    layout, lost = _lay_out(runs, reduce)
    kept, name = np.zeros(count, dtype=bool), layout.rows.first.invariant if layout else ""
    values = np.empty((count, 0, 1))
    if layout:
        shape = (count, layout.count, layout.rows.first.components)
        kind = np.asarray(layout.rows.first.values).dtype
        if np.prod(shape) * kind.itemsize > MOST_BYTES:
            layout, lost = None, dict.fromkeys(runs, "the values of all the runs exceed 1 GB")
        else:
            values = np.full(shape, np.nan, kind)
    for index, run in runs.items():
        if not layout or index in lost:
            continue
        run = replace(run, values=run.table())
        own = layout.values(index, run)
        if not np.isfinite(own).all():
            lost[index] = "some of the values are not finite"
        elif layout.exact or gives(own, name, reduce, extreme(run.table(), name, reduce)):
            values[index], kept[index] = own, True
        else:
            lost[index] = "the extreme does not lie at the places and times that all runs share"
    if not layout or not kept.any():
        return Field(np.empty((count, 0, 1)), kept, "", reduce, {}, _summary(lost, len(runs)))
    return Field(values, kept, name, reduce, layout.places(), _summary(lost, len(runs)))


def curve_field(name: str, rule: Tree, runs: Mapping[int, RunField], count: int) -> Field:
    """As `extreme_field`, but every successful run is kept, since its values are the output."""
    layout, _ = _lay_out_curve(name, rule, runs)
    length = next((run.size for run in runs.values()), int(rule["curve"]))
    values = np.full((count, layout.count if layout else length, 1), np.nan)
    for index, run in runs.items():
        aligned = layout and not layout.exact
        values[index] = layout.values(index, run) if layout and aligned else _listed(run)
    kept = np.isin(np.arange(count), list(runs))
    return Field(values, kept, places=layout.places() if layout else {})


def curve_caution(name: str, rule: Tree, runs: Mapping[int, RunField]) -> str:
    """What is doubtful about a `curve_field`; nothing if nothing is."""
    return _lay_out_curve(name, rule, runs, peaks=False)[1]


def _listed(run: RunField) -> Array:
    return np.asarray(run.values).reshape(-1, 1)


def _summary(lost: Mapping[int, str], total: int) -> str:
    counts = Counter(lost[index] for index in sorted(lost))
    return "; ".join(
        reason + f" ({count} of {total} runs)" * (count < total) for reason, count in counts.items()
    )


def _lay_out(
    runs: Mapping[int, RunField], reduce: str, peaks: bool = True
) -> tuple[_Layout | None, dict[int, str]]:
    """The places, and why some runs do not fit them. Without `reduce` the runs are curves."""
    lost = {index: run.lost for index, run in runs.items() if run.lost}
    if len(lost) == len(runs):
        return None, lost
    rows, others = share_rows({i: run for i, run in runs.items() if i not in lost})
    lost |= others
    if rows is None or rows.first.times is None:
        return _Layout(rows) if rows else None, lost
    times = shared_times.read_times({i: run for i, run in runs.items() if i not in lost})
    if not shared_times.agree(times.values()):
        lost |= {i: _NOT_RISING for i, own in times.items() if not shared_times.rises(own)}
        ends = sorted(own[-1] for index, own in times.items() if index not in lost)
        for index, own in times.items() if reduce and ends else ():
            if shared_times.ends_before(own, end := ends[len(ends) // 2]):
                lost.setdefault(index, f"the history ends before {end:g}, which most runs reach")
        times = {index: own for index, own in times.items() if index not in lost}
    if shared_times.agree(times.values()):
        return _Layout(rows, next(iter(times.values()))), lost
    if not times or np.greater_equal(*shared_times.span(times.values())):
        return None, dict.fromkeys(times, _NO_OVERLAP) | lost
    instants = _peaks(runs, times, reduce) if peaks else ()
    return _Layout(
        rows, shared_times.shared_axis(times.values(), rows.width, instants), times
    ), lost


def _peaks(
    runs: Mapping[int, RunField], times: Mapping[int, Array], reduce: str
) -> Iterator[float]:
    """When each run has its extreme; a curve has two."""
    for index, own in times.items():
        values = invariant(runs[index].invariant, runs[index].table().astype(float))
        values = np.abs(values) if reduce == "absmax" else values
        if reduce != "min":
            yield own[values.max(axis=1).argmax()]
        if reduce in ("min", ""):
            yield own[values.min(axis=1).argmin()]


def _lay_out_curve(
    name: str, rule: Tree, runs: Mapping[int, RunField], peaks: bool = True
) -> tuple[_Layout | None, str]:
    """The places, or none if the curves go by position alone; and what has to be said of that."""
    layout, lost = _lay_out(runs, "", peaks)
    by_position = not isinstance(rule["curve"], bool) and "against" not in rule
    if layout and not lost and not (by_position and layout.own_times):
        return layout, _left_out(name, layout)
    sizes = sorted({run.size for run in runs.values()})
    # Of some runs the places were never stored. That does not speak against those of the others.
    reasons = [text for i, text in lost.items() if runs[i].entity or not runs[i].lost]
    reason = [*reasons, "its places or times differ from run to run"][0]
    if len(sizes) > 1:
        placed = "result" in rule or "against" in rule
        remedy = f", and {reason}. Write" if placed and reasons else ". Write"
        named = "" if placed else "name its times by `against`, "
        raise RunError(
            f"the curve `{name}` has {sizes[0]} values in one run and {sizes[-1]} in another"
            f"{remedy} it at fixed points, {named}or set `curve: {sizes[-1]}` to count the shorter "
            "runs as failed"
        )
    if not reasons and (layout is None or layout.exact):
        return layout, ""
    return None, f"the curve `{name}` is compared value by value, although {reason}"


def _left_out(name: str, layout: _Layout) -> str:
    """What the one axis loses of the runs' curves."""
    if not (times := layout.own_times.values()):
        return ""
    start, end = shared_times.span(times)
    first, last = min(own[0] for own in times), max(own[-1] for own in times)
    late = start - first > shared_times.MOST_SHORTFALL * (last - first)
    losses = []
    if late or any(shared_times.ends_before(own, last) for own in times):
        losses.append(
            f"is cut to what all the runs cover, {start:g} to {end:g}, "
            f"though together they reach from {first:g} to {last:g}"
        )
    if any((np.diff(own) == 0).any() for own in times):
        losses.append("has several values at one printed time, of which only the last is used")
    return f"the curve `{name}` {', and '.join(losses)}" if losses else ""
