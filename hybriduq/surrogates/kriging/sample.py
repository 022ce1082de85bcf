"""Runs as kriging sees them: unit-free coordinates and standardised outputs."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hybriduq.common.arrays import Array
from hybriduq.surrogates.kriging.coordinates import Axes, coordinates


@dataclass(frozen=True)
class Scale:
    """output = offset + spread * latent, or sign * exp of that where `sign` is not 0."""

    offset: float
    spread: float
    sign: int = 0

    @classmethod
    def of(cls, values: Array, logarithmic: bool) -> "Scale":
        sign = int(np.sign(values[0])) if logarithmic else 0
        raw = np.log(sign * values) if sign else values
        if np.ptp(raw) == 0:
            return cls(float(raw[0]), float(abs(raw[0])) or 1.0, sign)
        return cls(float(raw.mean()), float(raw.std()), sign)

    def latent(self, values: Array) -> Array:
        raw = np.log(np.maximum(self.sign * values, 1e-300)) if self.sign else values
        return (raw - self.offset) / self.spread

    def output(self, latent: Array) -> Array:
        raw = self.offset + self.spread * latent
        # The cap keeps a wild extrapolation's square finite.
        return self.sign * np.exp(np.minimum(raw, self.offset + 60)) if self.sign else raw

    def slope(self, outputs: Array) -> Array:
        """d output / d latent."""
        return self.spread * (outputs if self.sign else np.ones_like(outputs))


@dataclass(frozen=True)
class Sample:
    points: Array
    values: Array
    high: Array
    """Which runs are of the high-fidelity model."""
    axes: Axes
    scales: tuple[Scale, ...]
    """High, then low if there are such runs."""

    @classmethod
    def of(
        cls, points: Array, values: Array, high: Array, axes: Axes, logarithmic: bool = False
    ) -> "Sample":
        groups = [rows for rows in (high, ~high) if rows.any()]
        scales = tuple(Scale.of(values[rows], logarithmic) for rows in groups)
        return cls(points, values, high, axes, scales)

    @cached_property
    def coordinates(self) -> Array:
        return coordinates(self.axes, self.points)

    @cached_property
    def latent(self) -> Array:
        high, low = self.scales[0].latent(self.values), self.scales[-1].latent(self.values)
        return np.where(self.high, high, low)

    @property
    def bounded(self) -> Array:
        return np.array([axis.bounded for axis in self.axes], dtype=bool)

    def stretch(self) -> float:
        """The log Jacobian that makes likelihoods comparable between scales."""
        high, low = self.scales[0].slope(self.values), self.scales[-1].slope(self.values)
        return float(np.log(np.abs(np.where(self.high, high, low))).sum())

    def select(self, rows: Array) -> "Sample":
        return replace(
            self, points=self.points[rows], values=self.values[rows], high=self.high[rows]
        )

    def alone(self, high: bool) -> "Sample":
        """One fidelity's runs, as if they were the only model's."""
        part = self.select(self.high == high)
        scale = self.scales[0 if high else -1]
        return replace(part, high=np.ones(len(part.values), dtype=bool), scales=(scale,))

    def thinned(self, most: int) -> "Sample":
        """At most `most` runs, evenly through each fidelity's order."""
        if len(self.values) <= most:
            return self
        high, low = np.flatnonzero(self.high), np.flatnonzero(~self.high)
        from_high = min(len(high), max(most // 2, most - len(low)))
        kept = [
            rows[np.linspace(0, len(rows) - 1, count).astype(int)]
            for rows, count in ((high, from_high), (low, most - from_high))
        ]
        return self.select(np.concatenate(kept))
