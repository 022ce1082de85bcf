"""The files that a user reads, with a record of which study they answer."""

import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from hybriduq.common import Tree
from hybriduq.common.atomic import write_atomically
from hybriduq.store.hdf5 import read_tree, write_tree

RESULTS = "results.h5"
SUMMARY = "summary.json"
REPORT = "report.html"


@dataclass(frozen=True)
class Published:
    """What one step has put into `out`. Other files there are the user's, and are left alone."""

    out: Path
    step: str

    @property
    def _record(self) -> Path:
        return self.out / "rounds" / f"{self.step}.h5"

    def _read(self) -> Tree:
        return read_tree(self._record) if self._record.exists() else {"edition": "", "files": []}

    def is_current(self, edition: str) -> bool:
        record = self._read()
        present = all((self.out / name).is_file() for name in record["files"])
        return record["edition"] == edition and present

    def outdate(self) -> None:
        """The files stay until new ones take their place, but no longer pass for current."""
        if (record := self._read())["edition"]:
            write_tree(self._record, record | {"edition": ""})

    def is_outdated(self) -> bool:
        return self._record.exists() and not self._read()["edition"]

    def withdraw(self) -> None:
        for name in reversed(self._read()["files"]):
            (self.out / name).unlink(missing_ok=True)
        self._record.unlink(missing_ok=True)

    @contextmanager
    def replace(self, edition: str) -> Iterator[Path]:
        """An empty folder, whose files then take the place of the earlier ones."""
        draft = self._record.with_name(f".{uuid.uuid4().hex}.draft")
        draft.mkdir(parents=True)
        try:
            yield draft
            paths = (path for path in draft.rglob("*") if path.is_file())
            # Whoever waits for the summary or the page finds the rest already there.
            names = sorted(
                (path.relative_to(draft).as_posix() for path in paths),
                key=lambda name: (name in (SUMMARY, REPORT), name),
            )
            earlier = [name for name in self._read()["files"] if name not in names]
            write_tree(self._record, {"edition": "", "files": [*earlier, *names]})
            for name in names:
                write_atomically(self.out / name, (draft / name).read_bytes())
            for name in earlier:
                (self.out / name).unlink(missing_ok=True)
            write_tree(self._record, {"edition": edition, "files": names})
        finally:
            shutil.rmtree(draft, ignore_errors=True)
