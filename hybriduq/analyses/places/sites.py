"""The nodes, elements or instants at which results are given, and a field's values there."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hybriduq.common import Array, Tree
from hybriduq.common.fields import Field, invariant

# Values that are worked on at once, which then stay in the processor's cache.
CACHED = 2**17


@dataclass(frozen=True, eq=False)
class Sites:
    """Each holds one or more places of a field: an element's integration points, say."""

    members: Array
    """(sites, most): the places of each, of which the last is repeated to fill the row."""
    counts: Array
    invariant: str
    reduce: str
    about: Tree
    """`entity` with `labels` and any `instances`; or, with no mesh, any `times` and `axis`."""

    def __len__(self) -> int:
        return len(self.counts)

    @property
    def sign(self) -> float:
        """The factor that makes the governing value the greatest."""
        return -1.0 if self.reduce == "min" else 1.0

    def values(self, shapes: Array, coefficients: Array, chosen: Array) -> Array:
        """(chosen, n) for shapes (components, places, k) and coefficients (k, n)."""
        return np.vstack([values for _, values in self.blocks(shapes, coefficients, chosen)])

    def blocks(
        self, shapes: Array, coefficients: Array, chosen: Array
    ) -> Iterator[tuple[slice, Array]]:
        """The same for one slice of `chosen` after another."""
        components, _, size = shapes.shape
        count, each = coefficients.shape[1], components * self.members.shape[1]
        rows, columns = max(1, CACHED // (each * count)), max(64, CACHED // each)
        for start in range(0, len(chosen), rows):
            part = slice(start, start + rows)
            counts = self.counts[chosen[part]]
            members = self.members[chosen[part], : counts.max()]
            own = shapes[:, members].reshape(-1, size)
            parts = (own @ coefficients[:, i : i + columns] for i in range(0, count, columns))
            found = [self.combine(p.reshape(components, *members.shape, -1), counts) for p in parts]
            yield part, found[0] if len(found) == 1 else np.hstack(found)

    def combine(self, components: Array, counts: Array) -> Array:
        """(sites, n) from (components, sites, places, n): by the reduction, or else the mean."""
        if self.invariant.startswith("SP"):
            values = principal_stress(components, int(self.invariant[2]))
        else:
            values = invariant(self.invariant, np.moveaxis(components, 0, -1))
        if not self.reduce:
            shares = (np.arange(values.shape[1]) < counts[:, None]) / counts[:, None]
            return np.einsum("sp,spn->sn", shares, values)
        values = np.abs(values) if self.reduce == "absmax" else values
        return values.min(axis=1) if self.reduce == "min" else values.max(axis=1)

    def largest_change(self, sizes: Array) -> Array:
        """How far each site's value may move if (components, places) move by their `sizes`.

        By the triangle inequality that is a norm of the move: √(Σ s²) for a vector, at most
        √(3/2 s:s) for von Mises' stress and √(s:s) for a principal one.
        """
        squares = (sizes**2).sum(axis=0)
        if self.invariant not in ("", "length"):
            squares = (squares + (sizes[3:] ** 2).sum(axis=0)) * (
                1.5 if self.invariant == "MISES" else 1.0
            )
        return np.sqrt(squares)[self.members].max(axis=1)


def principal_stress(stress: Array, which: int) -> Array:
    """The 1st to 3rd, rising, of components along the first axis, ten times as fast as LAPACK.

    σ = m + 2 r cos(θ + 2π which / 3), with m the mean stress, r² = J2 / 3 and cos 3θ = J3 / (2 r³).
    """
    mean, (d, e, f) = (stress[0] + stress[1] + stress[2]) / 3, stress[3:]
    a, b, c = stress[:3] - mean
    squared = (a * a + b * b + c * c) / 6 + (d * d + e * e + f * f) / 3
    third = a * (b * c - f * f) - d * (d * c - 2 * e * f) - b * e * e
    radius = np.sqrt(squared)
    angle = np.arccos(np.clip(third / (2 * radius * squared + 1e-300), -1, 1)) / 3
    return mean + 2 * radius * np.cos(angle + 2 * np.pi * which / 3)


def sites_of(field: Field) -> Sites | None:
    """By node or element if there are several, else by instant or by position in the output.

    None where there is nothing to map: one value, or a curve that does not run over a mesh.
    """
    places, count = field.places, field.values.shape[1]
    keys, about = np.arange(count), dict[str, object]()
    times = places.get("times")
    timed = times is not None and np.ptp(times) > 0
    on_mesh = places.get("entity") in ("node", "element") and places.get("labels") is not None
    if on_mesh:
        owners = places.get("instances")
        owner = keys * 0 if owners is None else np.unique(owners, return_inverse=True)[1]
        labelled = owner * (np.max(places["labels"]) + 1) + places["labels"]
        if on_mesh := np.ptp(labelled) > 0:
            keys = labelled
    if not on_mesh and timed:
        keys = np.asarray(times)
    _, first, site, counts = np.unique(
        keys, return_index=True, return_inverse=True, return_counts=True
    )
    if len(counts) < 2 or not (field.reduce or (on_mesh and not timed)):
        return None
    if on_mesh:
        about = {"entity": places["entity"], "labels": np.asarray(places["labels"])[first]}
        if owners is not None and any(owners):
            about["instances"] = np.asarray(owners, dtype=str)[first]
    elif timed:
        about = {"times": keys[first], "axis": places.get("axis") or "time"}
    within = np.minimum(np.arange(counts.max()), counts[:, None] - 1)
    members = np.argsort(site, kind="stable")[(np.cumsum(counts) - counts)[:, None] + within]
    return Sites(members, counts, field.invariant, field.reduce, about)
