"""Running CalculiX: its deck, and its true sign of success."""

import re
from pathlib import Path

from hybriduq.common import Tree
from hybriduq.solvers.external import decks
from hybriduq.solvers.external.model import CommandModel

# Under `assign`, this keeps a deck's parameter apart from a variable of the same name.
PARAMETER = "parameter_"
_LITERAL = re.compile(r"""[-+]?\d+|'[^']*'|"[^"]*\"""")


class CalculixModel(CommandModel):
    install = "install CalculiX (`apt-get install calculix-ccx`), or set `executable`"

    def verdict(self, folder: Path, status: int, log: str) -> str:
        if error := re.search(r"\*ERROR.*(?:\n.*\S.*){0,3}", log):
            return f"CalculiX: {' '.join(error[0].split())}"
        if status == 0 and "Job finished" not in log:
            return "CalculiX did not print `Job finished`"
        return super().verdict(folder, status, log)

    @staticmethod
    def rewrite(text: str, definition: Tree) -> str:
        """The deck with placeholders in place of `<name>`, as CalculiX knows no parameters."""
        values = definition["parameters"]
        by_name = definition.get("by_name", True)

        def mark(use: re.Match[str]) -> str:
            name = use[1]
            if name not in values:
                return use[0]
            if not (by_name and name in definition["names"]) and _LITERAL.fullmatch(values[name]):
                return values[name].strip("'\"")
            return f" {name if by_name else PARAMETER + name} ".join(definition["delimiters"])

        def comment_out(block: re.Match[str]) -> str:
            return re.sub(r"[^\r\n]+", "**", block[0])  # Line numbers in messages stay right.

        deck = decks.with_staged_includes(text)
        return re.sub(r"<(\w+)>", mark, decks.PARAMETER_BLOCK.sub(comment_out, deck))
