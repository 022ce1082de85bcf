"""Type names shared by every package."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

# What an HDF5 file holds: nested dicts and lists of arrays, numbers, text, booleans and None.
Tree: TypeAlias = dict[str, Any]
