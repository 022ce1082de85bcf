"""Running ABAQUS: its deck, its true sign of success, and its licence queue."""

import re
from pathlib import Path

from hybriduq.common import Tree
from hybriduq.solvers.external import decks
from hybriduq.solvers.external.model import CommandModel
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
        return "queue" in log.lower() and not (folder / "job.sta").exists()

    @staticmethod
    def rewrite(text: str, definition: Tree) -> str:
        """The deck with a placeholder as the value of each parameter named like a variable."""
        variables, delimiters = definition["names"], definition["delimiters"]

        def mark(line: re.Match[str]) -> str:
            return line[1] + f" {line[2]} ".join(delimiters) if line[2] in variables else line[0]

        deck = decks.with_staged_includes(text)
        return decks.PARAMETER_BLOCK.sub(lambda block: decks.ASSIGNMENT.sub(mark, block[0]), deck)
