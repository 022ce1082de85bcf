"""Uniform designs from good lattice points (Fang and Wang, 1994)."""

from collections.abc import Sequence
from math import gcd

import numpy as np

from hybriduq.common import Array
from hybriduq.doe.latin_hypercube import latin_hypercube

# Sets of generators drawn for each modulus, since there are too many to try them all.
MOST_TRIALS = 200
# Each trial's discrepancy costs the square of the count, so larger designs are hypercubes.
LATTICES_UP_TO = 400


def lattice(count: int, generators: Sequence[int], modulus: int) -> Array:
    """Row k has the levels `k h mod modulus`, centred in the unit cube.

    `modulus` is `count`, or `count + 1` with the last row left out.
    """
    levels = (np.outer(np.arange(1, count + 1), generators) - 1) % modulus + 1
    return (levels - 0.5) / count


def uniform_design(count: int, dimension: int) -> Array:
    """The lattice of least centred discrepancy among those that a quadratic can be fitted to.

    Generators h and modulus - h give mirrored columns, so only those below half the modulus are
    tried. Where that leaves too few, an optimised Latin hypercube takes the lattice's place.
    """
    from scipy.stats import qmc  # Slow to import, and most steps never need it.

    rng = np.random.default_rng(0)
    designs = [
        lattice(count, generators, modulus)
        for modulus in ((count, count + 1) if count <= LATTICES_UP_TO else ())
        for generators in _generator_sets(modulus, dimension, rng)
    ]
    for design in sorted(designs, key=qmc.discrepancy):
        if not _aliased(design):
            return design
    return latin_hypercube(count, dimension, rng)


def _generator_sets(modulus: int, dimension: int, rng: np.random.Generator) -> list[list[int]]:
    units = [h for h in range(1, modulus // 2 + 1) if gcd(h, modulus) == 1]
    if len(units) < dimension:
        return []
    drawn = {tuple(sorted(rng.choice(units, dimension, False))) for _ in range(MOST_TRIALS)}
    return [list(generators) for generators in sorted(drawn)]


def _aliased(design: Array) -> bool:
    centred = 2 * design - 1
    terms = np.column_stack([np.ones(len(design)), centred, centred**2])
    return bool(np.linalg.matrix_rank(terms, tol=1e-8) < min(terms.shape))
