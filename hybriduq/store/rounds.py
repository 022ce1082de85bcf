"""The files of a study's rounds: `design.h5`, then `round_000.h5` and so on."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hybriduq.common import Array, Data, RunError, Runs, Tree
from hybriduq.store.hdf5 import read_tree

# A longer curve is in the run store alone, as every round would repeat it.
LONGEST_CURVE = 1000


@dataclass(frozen=True)
class Rounds:
    """Each file holds all the `runs` so far, and either a `status` or the next `proposal`."""

    folder: Path

    @property
    def design(self) -> Path:
        return self.folder / "design.h5"

    def path(self, number: int) -> Path:
        return self.folder / f"round_{number:03d}.h5"

    def count(self) -> int:
        """How many rounds are finished, which is also the number of the next."""
        present = set(self.folder.glob("round_*.h5"))
        return next(n for n in range(len(present) + 1) if self.path(n) not in present)

    def before(self, number: int, only: Collection[str] | None = None) -> Tree:
        """What round `number` starts from."""
        return read_tree(self.path(number - 1) if number else self.design, only)

    def status(self) -> str | None:
        """How the loop ended; None until it has."""
        count = self.count()
        return self.before(count, ["status"])["status"] if count else None

    def keep_first(self, count: int) -> None:
        """Last round first, so that what an interruption leaves is still a study's beginning."""
        for number in reversed(range(count, self.count())):
            self.path(number).unlink()

    def discard(self) -> None:
        self.keep_first(0)
        self.design.unlink(missing_ok=True)


def data_to_tree(data: Data) -> Tree:
    """Without the fields and the long curves, which `RunStore.complete` puts back."""
    return {
        fidelity: {
            "inputs": runs.inputs,
            "outputs": {n: v for n, v in runs.outputs.items() if v.shape[1:] <= (LONGEST_CURVE,)},
            "failed": runs.failed,
            "seconds": runs.seconds,
        }
        for fidelity, runs in data.items()
    }


def data_from_tree(tree: Tree) -> Data:
    return {fidelity: Runs(**runs) for fidelity, runs in tree.items()}  # type: ignore[misc]


def joined(first: Runs, second: Runs) -> Runs:
    """Without fields. An output that the second runs lack is NaN for them."""

    def column(name: str) -> Array:
        if name not in second.outputs:
            own = first.outputs[name]
            return np.concatenate([own, np.full((len(second), *own.shape[1:]), np.nan)])
        # A curve's length is not known where no run has succeeded.
        parts = [(runs.outputs[name], runs.failed.all()) for runs in (first, second)]
        shapes = {values.shape[1:] for values, blank in parts if not blank}
        if len(shapes) > 1:
            raise RunError(
                f"the curve `{name}` differs in length between runs; write it at fixed points"
            )
        shape = shapes.pop() if shapes else first.outputs[name].shape[1:]
        return np.concatenate(
            [np.full((len(values), *shape), np.nan) if blank else values for values, blank in parts]
        )

    return Runs(
        np.concatenate([first.inputs, second.inputs]),
        {name: column(name) for name in first.outputs},
        np.concatenate([first.failed, second.failed]),
        np.concatenate([first.seconds, second.seconds]),
    )
