"""Arrays that stay in a run's file until they are used, so that the store holds no copy of them."""

from dataclasses import dataclass, replace
from pathlib import Path

import h5py

from hybriduq.common import Array, RunError


def damaged(path: Path, error: Exception) -> RunError:
    return RunError(f"{path}: damaged ({error}); move it away to repeat that run")


@dataclass(frozen=True)
class StoredArray:
    """A dataset, or one of its rows. `np.asarray` reads it."""

    path: Path
    name: str
    shape: tuple[int, ...]
    index: tuple[int, ...] = ()

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __getitem__(self, row: int) -> "StoredArray":
        return replace(self, shape=self.shape[1:], index=(*self.index, row))

    def __array__(self, dtype: type | None = None, copy: bool | None = None) -> Array:
        try:
            # Through a Python file, HDF5 takes no lock.
            with self.path.open("rb") as stream, h5py.File(stream, "r") as file:
                values = file[self.name][self.index]
        except (OSError, KeyError) as error:
            raise damaged(self.path, error) from None
        return values if dtype is None else values.astype(dtype, copy=False)
