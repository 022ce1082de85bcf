"""Running ABAQUS: its deck, its true sign of success, and its licence queue."""

import re
from collections.abc import Mapping
from pathlib import Path

from hybriduq.common import Array, RunError, Tree
from hybriduq.solvers.abaqus.odb import OdbReader
from hybriduq.solvers.external import decks
from hybriduq.solvers.external.model import CommandModel
from hybriduq.solvers.external.readers import Reader
from hybriduq.solvers.processes import read_log, tail


class AbaqusModel(CommandModel):
    install = "set `executable` to the ABAQUS command, or use `type: calculix`"

    def verdict(self, folder: Path, status: int, log: str) -> str:
        """The exit status is unreliable either way; the .sta file is not."""
        progress = read_log(folder / "job.sta")
        if "THE ANALYSIS HAS COMPLETED SUCCESSFULLY" in progress:
            return ""
        for name in ("job.dat", "job.msg"):
            if error := re.search(r"\*\*\*ERROR.*(?:\n.*\S.*){0,3}", read_log(folder / name)):
                return f"ABAQUS, in {name}: {' '.join(error[0].split())}"
        if progress:
            return f"ABAQUS did not complete; job.sta ends:\n{tail(progress)}"
        return f"ABAQUS wrote no job.sta (exit status {status})"

    def queued(self, folder: Path, log: str) -> bool:
        log = log.lower()
        return log.rfind("queue") > log.rfind("checked out") and not (folder / "job.sta").exists()

    def environment(self) -> Mapping[str, str | None]:
        """Under `srun`, ABAQUS's MPI would take itself for a task of the job step."""
        return {"SLURM_GTIDS": None}

    def open_reader(self, inputs: Array, folder: Path) -> Reader:
        def export(words: list[str]) -> None:
            # The run itself is sound, and is read at the next start without being made again.
            if problem := self.run_after([*self.definition["program"], *words], inputs, folder):
                raise RunError(f"ABAQUS's Python could not read the .odb in {folder}: {problem}")

        return OdbReader(folder, self.staged(inputs), list(self.rules.values()), export)

    @staticmethod
    def rewrite(text: str, definition: Tree) -> str:
        """The deck with a placeholder as the value of each parameter named like a variable."""
        variables = definition["names"] if definition.get("by_name", True) else ()
        delimiters = definition["delimiters"]

        def mark(line: re.Match[str]) -> str:
            return line[1] + f" {line[2]} ".join(delimiters) if line[2] in variables else line[0]

        deck = decks.with_staged_includes(text)
        return decks.PARAMETER_BLOCK.sub(lambda block: decks.ASSIGNMENT.sub(mark, block[0]), deck)
