"""Arrays and trees, as every package names them."""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

# What an HDF5 file holds: nested dicts and lists of arrays, numbers, text, booleans and None.
Tree: TypeAlias = dict[str, Any]

T = TypeVar("T")


def by_theta(function: Callable[[Array], T]) -> Callable[[Array], T]:
    """A function of one vector that is evaluated once for each."""
    cached = cache(lambda key: function(np.array(key)))
    return lambda theta: cached(tuple(theta.tolist()))
