"""Running an analysis driver, and reading its results file."""

from pathlib import Path
from typing import Any

from hybriduq.common import Tree
from hybriduq.solvers.external.model import CommandModel
from hybriduq.solvers.external.numbers import is_number, parse_number
from hybriduq.solvers.external.readers import Reader


class ResponseReader(Reader):
    def select(self, rule: Tree) -> list[Any]:
        """A results file has values with optional labels, then any gradients in brackets."""
        text, index = self.text(rule["file"]), rule["response"]
        if text.lstrip().lower().startswith("fail"):
            raise ValueError("the driver reports a failure")
        values = [parse_number(word) for word in text.partition("[")[0].split() if is_number(word)]
        if len(values) <= index:
            raise ValueError(f"it holds {len(values)} value(s), and this is response {index + 1}")
        return [[values[index]]]


class DakotaModel(CommandModel):
    reader = ResponseReader

    def verdict(self, folder: Path, status: int, log: str) -> str:
        """As in Dakota, only the results file counts, unless a signal ended the driver."""
        return super().verdict(folder, min(status, 0), log)
