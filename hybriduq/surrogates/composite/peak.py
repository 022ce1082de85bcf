"""The extreme over a mesh or a history, taken after its smooth components are predicted."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from hybriduq.common import Array, Tree
from hybriduq.formulas.domains import beyond_domain
from hybriduq.formulas.terms import Term
from hybriduq.surrogates.base import AdaptiveSurrogate, Surrogate
from hybriduq.surrogates.catalogue import restore
from hybriduq.surrogates.composite.base import MIGHT_GOVERN, Composite
from hybriduq.surrogates.composite.basis import Basis
from hybriduq.surrogates.composite.pointwise import Pointwise

# The most values of components that are held at once, so that they stay in the processor's cache.
BLOCK = 2**17
# The step for a place's slopes, as a share of its components' scatter.
STEP = 1e-5


@dataclass(eq=False)
class Peak(Composite):
    """y(x) = ± max_p g(c_p(x), x) + r(x), with c_p = centre_p + Σ_k a_k(x) φ_kp.

    c_p are the components at each place that can govern, g is `pointwise`, φ is `basis` and a are
    the `modes`. The `remainder` r is what the other places and modes add to the runs.
    """

    from_places = True

    pointwise: Pointwise
    places: Array
    """Their positions among all `count` of them."""
    count: int
    centre: Array
    """(components, places)."""
    basis: Array
    """(modes, components, places)."""
    weights: Array
    """(modes, components x places): they give the modes' coefficients of a run."""
    sensitivity: Array
    """(modes, places): the root mean square of ∂g/∂a in the runs."""
    modes: list[AdaptiveSurrogate]
    remainder: list[AdaptiveSurrogate] = field(default_factory=list)
    """One, or none if nothing is left."""
    leaders: Array = field(default_factory=lambda: np.zeros(0, dtype=int))
    """Of `places`, those that govern most unlike inputs."""
    chosen_at: int = 0
    """The number of runs when the places and the basis were chosen."""
    prequential_residuals: Array = field(default_factory=lambda: np.zeros(0))
    std_inflation: float = 1.0

    def __post_init__(self) -> None:
        self.parts = [*self.modes, *self.remainder]

    @property
    def flat_basis(self) -> Basis:
        return Basis(self.weights, self.basis.reshape(len(self.modes), -1))

    def _at_places(self, points: Array, values: Array) -> Array:
        """(m, places) of g."""
        flat = values[: len(self.modes)].T @ self.flat_basis.shapes
        components = flat.reshape(len(points), *self.centre.shape) + self.centre
        return self.pointwise(components.swapaxes(0, 1), points)

    def beyond_domain(self, points: Array) -> Array:
        """Where a function in g is taken past the end of its domain, at any place."""
        found = np.zeros(len(points), dtype=bool)
        for term in beyond_domain(self.pointwise.term):
            test = replace(
                self, pointwise=replace(self.pointwise, term=term, sign=1.0), remainder=[]
            )
            found |= test.predict(points) > 0.5
        return found

    def _blocks(self, count: int) -> list[slice]:
        size = max(1, BLOCK // self.centre.size)
        return [slice(start, start + size) for start in range(0, max(count, 1), size)]

    def combine(self, points: Array, values: Array) -> Array:
        blocks = self._blocks(len(points))
        peaks = [self._at_places(points[b], values[:, b]).max(axis=1) for b in blocks]
        return self.pointwise.sign * np.concatenate(peaks) + values[len(self.modes) :].sum(axis=0)

    def slopes(self, points: Array, values: Array, stds: Array) -> Array:
        """Those of the place that governs, or of one that might exceed it by more."""
        blocks = self._blocks(len(points))
        return np.hstack([self._slopes(points[b], values[:, b], stds[:, b]) for b in blocks])

    def _slopes(self, points: Array, values: Array, stds: Array) -> Array:
        count, rows = len(self.modes), np.arange(len(points))
        found = self._at_places(points, values)
        reach = MIGHT_GOVERN * np.sqrt(stds[:count].T ** 2 @ self.sensitivity**2)
        first, rival = found.argmax(axis=1), (found + reach).argmax(axis=1)
        own, theirs = (self._slopes_at(points, values, place) for place in (first, rival))
        spread, rivals = (np.linalg.norm(s * stds[:count], axis=0) for s in (own, theirs))
        beyond = rivals - (found[rows, first] - found[rows, rival]) / MIGHT_GOVERN
        slopes = np.where(beyond > spread, theirs * beyond / (rivals + 1e-300), own)
        return np.vstack([self.pointwise.sign * slopes, np.ones((len(self.remainder), len(rows)))])

    def _slopes_at(self, points: Array, values: Array, places: Array) -> Array:
        """(modes, m): ∂g/∂a at one place for each point."""
        basis = self.basis[:, :, places]
        components = self.centre[:, places] + np.einsum("km,kcm->cm", values[: len(basis)], basis)
        gradient = self.pointwise.gradient(components[..., None], points, self._steps)
        return np.einsum("cm,kcm->km", gradient[..., 0], basis)

    @cached_property
    def _steps(self) -> Array:
        sizes = [np.abs(mode.validation().observed).max() for mode in self.modes]
        return STEP * np.einsum("k,kcp->cp", sizes, np.abs(self.basis)).max(axis=1) + 1e-100

    def _together(self, deviations: Array) -> Array:
        return self.std_inflation * super()._together(deviations)

    @cached_property
    def pieces(self) -> Sequence[Surrogate]:  # type: ignore[override]
        """A search of the whole may not come upon a place that governs only far out."""
        alone = [
            replace(
                self,
                centre=self.centre[:, [place]],
                basis=self.basis[..., [place]],
                sensitivity=self.sensitivity[:, [place]],
                leaders=self.leaders[:0],
            )
            for place in self.leaders[1:]
        ]
        return [self, *alone]

    def describe(self) -> str:
        kept = f"the {len(self.places)} of {self.count} places that can govern"
        what = "components" if len(self.centre) > 1 else "values"
        how = "one by one" if self.flat_basis.one_by_one else f"in {len(self.modes)} POD mode(s)"
        return (
            f"the extreme is taken after fitting the {what} at {kept}, {how}; the first by "
            f"{self.modes[0].describe()}"
        )

    def to_tree(self) -> Tree:
        pointwise = vars(self.pointwise) | {"term": self.pointwise.term.to_text()}
        parts = {key: [own.to_tree() for own in getattr(self, key)] for key in _PARTS}
        plain = {key: getattr(self, key) for key in _PLAIN}
        return {"kind": "peak", "pointwise": pointwise, **parts, **plain}


_PARTS = ("modes", "remainder")
_PLAIN = [key for key in Peak.__annotations__ if key not in (*_PARTS, "pointwise")]


def from_tree(tree: Tree) -> Peak:
    """The inverse of `to_tree`."""
    stored = tree["pointwise"]
    pointwise = Pointwise(**stored | {"term": Term.from_text(stored["term"])})
    parts: Tree = {key: [restore(own).components[0] for own in tree[key]] for key in _PARTS}
    return Peak(pointwise, **parts, **{key: tree[key] for key in _PLAIN})
