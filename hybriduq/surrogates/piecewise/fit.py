"""Tell a limit state's failure modes apart, run by run.

A run that fails far below all that was predicted seeds a new mode. One step along each input gives
that mode's slopes. From then on each run goes to the piece that predicted it best.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from scipy.special import stdtr

from hybriduq.common import Array
from hybriduq.surrogates.base import AdaptiveSurrogate, Fitted, Observed, TrainingSet, rows_among
from hybriduq.surrogates.catalogue import fit_surrogate
from hybriduq.surrogates.kriging.fit.selection import fit_nearly_linear
from hybriduq.surrogates.piecewise.model import WILL_GOVERN, Piecewise

# A seed is missed by this many of the surrogate's deviations, and of the output's own.
SEED_DEVIATIONS, SEED_SPREADS = 6.0, 1.0
# A probe that fails as was predicted tells nothing new, unless it fails this many times as badly.
DEEPER = 10.0
# Where it is missed by this many deviations, this many times will do.
SURE_DEVIATIONS, SURELY_DEEPER = 20.0, 1.5
# And any depth will, if most other probes are missed by less than this share of its miss.
LONE = 0.01
# A run belongs to the first piece after all if that can cut its miss to this share.
ABSORBED = 0.3
# Each costs a run for every input. Runs of any further ones go to the first piece.
MOST_PIECES = 5
# The step for a slope, as a share of the way to the far end of the input's usual range. A longer
# one is apt to leave the mode.
STEP = 0.02
# With this many runs beyond the number of inputs, a piece's form is chosen like any surrogate's.
SPARE_RUNS = 4
# No piece may be worse than a run. It is lifted over at most this many, or else it is no mode.
MOST_LIFTS = 4
# Student's degrees of freedom for a piece's error, whose deviation is itself a guess.
FREEDOM = 3
# Labels of the runs that are in no piece.
NEW, SET_ASIDE = -1, -2


def fit_piecewise(training: TrainingSet, previous: Fitted | None = None) -> Fitted | None:
    """None for an output without a limit, and an ordinary surrogate if it has shown one mode."""
    if not training.limit or training.models[0].values.ndim > 1:
        return None
    modes = _Modes(training, cast(AdaptiveSurrogate | None, previous))
    modes.explore()
    for row in np.flatnonzero(modes.labels == NEW).tolist():
        modes.assign(row)
    return modes.surrogate()


@dataclass
class _Mode:
    seed: int
    model: AdaptiveSurrogate | None = None
    """None until its slopes are known."""


class _Modes:
    """`labels` gives each run's mode. Probes come first, since they are the likeliest seeds."""

    def __init__(self, training: TrainingSet, previous: AdaptiveSurrogate | None) -> None:
        high, remote = training.models[0], training.remote or training.models[0].select(slice(0))
        assert training.limit
        self.training, (self.limit, self.sign) = training, training.limit
        points, values = (
            np.vstack([remote.points, high.points]),
            np.append(remote.values, high.values),
        )
        self.runs = Observed(points, values, high.columns)
        self.margins = self.sign * (values - self.limit)
        self.remote = np.arange(len(values)) < len(remote.values)
        self.labels = np.full(len(values), NEW)
        self.previous = previous
        if previous is None:
            # Runs adopted from an earlier study may hold any number of modes.
            safe = ~self.remote & (self.margins > 0)
            enough = safe.sum() >= len(high.columns) + 2 * SPARE_RUNS
            previous = self._fit(safe if enough else ~self.remote, None)
        self.modes = [_Mode(0, piece) for piece in previous.pieces]
        for label, piece in reversed(list(enumerate(previous.pieces))):
            self.labels[rows_among(points, piece.points)] = label
        for row in np.flatnonzero(
            rows_among(points, getattr(previous, "unexplored", points[:0]))
        ).tolist():
            self._seed(row)
        self.spread = float(self.margins[self.labels == 0].std())

    def _fit(self, rows: Array, previous: Fitted | None) -> AdaptiveSurrogate:
        models = [self.runs.select(rows), *self.training.models[1:]]
        return fit_surrogate(
            replace(self.training, models=models, limit=None), previous
        ).components[0]

    def _seed(self, row: int) -> None:
        self.labels[row] = len(self.modes)
        self.modes.append(_Mode(row))

    def _steps(self, seed: int) -> Array:
        space, point = self.training.space, self.runs.points[seed]
        columns = [j for j in self.runs.columns if j in space.varying]
        ends = np.where(point > space.nominal, *space.extent(3.0))
        return point + np.diag(STEP * (ends - point))[columns]

    def _predicted(self, model: AdaptiveSurrogate, rows: Array) -> tuple[Array, Array]:
        points = self.runs.points[rows]
        std = model.std_of_runs(points) + 1e-9 * self.spread + 1e-300
        return self.sign * (model.predict(points) - self.limit), std

    def explore(self) -> None:
        """Give each seed the steps that stayed in its mode, and a model once all have been run."""
        first = cast(AdaptiveSurrogate, self.modes[0].model)
        for label, mode in enumerate(self.modes):
            if mode.model is None:
                rows = np.flatnonzero(rows_among(self.runs.points, steps := self._steps(mode.seed)))
                predicted, std = self._predicted(first, rows)
                left = self.margins[rows] > predicted - WILL_GOVERN * std
                self.labels[rows] = np.where(left, 0, label)
                if rows_among(steps, self.training.tried).all():
                    mode.model = fit_nearly_linear(
                        self.training.space, self.runs.select(self.labels == label)
                    )

    def assign(self, row: int) -> None:
        """To the piece that predicted it best, or to a new mode."""
        if self.labels[row] != NEW:
            return
        known = {label: mode.model for label, mode in enumerate(self.modes) if mode.model}
        predicted, std = np.hstack(
            [self._predicted(own, np.array([row])) for own in known.values()]
        )
        margin, worst = self.margins[row], predicted.min()
        misses = (margin - predicted) / std
        deeper = SURELY_DEEPER if misses.max() < -SURE_DEVIATIONS else DEEPER
        expected = worst < 0 and margin > deeper * (worst - self.spread)
        if expected and misses.max() < -SURE_DEVIATIONS and worst - margin > self.spread:
            expected = np.median(self._probe_misses(known.values())) > LONE * (worst - margin)
        if self.remote[row] and (margin >= 0 or expected):
            self.labels[row] = SET_ASIDE
        elif (
            margin < min(0, worst - SEED_SPREADS * self.spread) and misses.max() < -SEED_DEVIATIONS
        ):
            if len(known) < len(self.modes):
                self.labels[row] = SET_ASIDE  # It may belong to the mode that is being explored.
            elif (
                len(self.modes) < MOST_PIECES
                and self.spread > 0
                and not self._absorbs(row, worst - margin)
            ):
                self._seed(row)
                self.explore()
            else:
                self.labels[row] = 0
        else:
            density = -np.log(std) - (FREEDOM + 1) / 2 * np.log1p(misses**2 / FREEDOM)
            # The run is of one piece only if all the others are safer there.
            safer = np.log(stdtr(FREEDOM, -misses) + 1e-300)
            self.labels[row] = list(known)[np.argmax(density - safer)]

    def _absorbs(self, row: int, miss: float) -> bool:
        """Whether the first piece would have predicted the run, given the form that it needs."""
        rows = np.append(np.flatnonzero(self.labels == 0), row)
        checks = (bent := self._fit(rows, None)).validation()
        # A form that was chosen to pass through the run may pass leave-one-out, but not the probes.
        known = [mode.model for mode in self.modes if mode.model]
        spoilt = self._probe_misses([bent, *known[1:]]) - self._probe_misses(known)
        missed = abs(checks.predicted[-1] - checks.observed[-1])
        return bool(max(missed, spoilt.max(initial=0)) < ABSORBED * miss)

    def _probe_misses(self, pieces: Iterable[AdaptiveSurrogate]) -> Array:
        """How far the worst of these is from each remote probe."""
        if not len(rows := np.flatnonzero(self.remote)):
            return np.zeros(1)
        worst = np.min([self._predicted(piece, rows)[0] for piece in pieces], axis=0)
        return np.abs(worst - self.margins[rows])

    def _explained(self, first: AdaptiveSurrogate, label: int) -> bool:
        """Whether the first piece now predicts a mode's runs, so that it is no other mode."""
        rows = np.flatnonzero(self.labels == label)
        misses = np.abs(self._predicted(first, rows)[0] - self.margins[rows])
        return bool(np.all(misses < ABSORBED * self.spread))

    def _piece(self, label: int) -> AdaptiveSurrogate | None:
        """A further mode's surrogate, or None if the other runs contradict it."""
        space, own = self.training.space, self.runs.select(self.labels == label)
        others = np.flatnonzero((self.labels != label) & ~self.remote & (self.labels >= 0))
        model: AdaptiveSurrogate
        for _ in range(MOST_LIFTS + 1):
            if np.count_nonzero(self.labels == label) < len(self._steps(0)) + SPARE_RUNS:
                model = fit_nearly_linear(space, own)
            else:
                model = fit_surrogate(TrainingSet(space, [own], keeps_sign=False)).components[0]
            predicted, std = self._predicted(model, others)
            beyond = (self.margins[others] - predicted) / std
            if beyond.max() <= WILL_GOVERN:
                return model
            row, others = others[beyond.argmax()], np.delete(others, beyond.argmax())
            # All that is known there is that the piece is safer than the run.
            lifted = self.runs.values[row] + self.sign * std[beyond.argmax()] / beyond.max()
            own = Observed(
                np.vstack([own.points, self.runs.points[row]]),
                np.append(own.values, lifted),
                own.columns,
            )
        return None

    def surrogate(self) -> AdaptiveSurrogate:
        parts, seeds, labels = [], [], self.labels.copy()
        first = self._fit(labels == 0, self.previous and self.previous.pieces[0])
        for label, mode in list(enumerate(self.modes))[1:]:
            explained = self._explained(first, label)
            if not explained and not mode.model:
                seeds.append(mode.seed)
            elif not explained and (piece := self._piece(label)):
                parts.append(piece)
            else:
                self.labels[labels == label] = 0
        if (self.labels != labels).any():
            first = self._fit(self.labels == 0, None)
        if not parts and not seeds:
            return first
        wanted = np.vstack([self.runs.points[:0], *map(self._steps, seeds)])
        wanted = wanted[~rows_among(wanted, self.training.tried)]
        return Piecewise(
            [first, *parts], self.sign, self.training.space.nominal, self.runs.points[seeds], wanted
        )
