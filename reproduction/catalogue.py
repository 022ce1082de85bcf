"""The papers, their examples, and the files that one reproduction consists of."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hybriduq.common.errors import StudyError
from reproduction import akem, cokriging, disk, pod, sparse
from reproduction.example import SIZES, Example


@dataclass(frozen=True)
class Paper:
    name: str
    title: str
    method: str
    examples: Sequence[Example]


PAPERS = [
    Paper(
        "liu-cokriging-hybrid",
        "Liu, Shi, Ding and Beer: co-kriging",
        "cokriging_aei",
        cokriging.EXAMPLES,
    ),
    Paper("chen-akem", "Chen, Shi, Huang, Sun and Beer: AKEM", "akem", akem.EXAMPLES),
    Paper("li-pod-kriging", "Li and Chang: POD-kriging", "pod_kriging", pod.EXAMPLES),
    Paper(
        "zhou-chance-reliability",
        "Zhou, Zhang, You and Zhang: chance reliability",
        "ud_ls",
        disk.EXAMPLES,
    ),
    Paper(
        "liu-sparse-data-reliability",
        "Liu, Lyu, Sa and Tan: sparse data",
        "two_level",
        sparse.EXAMPLES,
    ),
]
EXAMPLES = {example.name: example for paper in PAPERS for example in paper.examples}


@dataclass(frozen=True)
class Plan:
    """What Snakemake's `--config` asks for."""

    repeats: int = 3
    only: str = ""
    """Names of papers or examples, between commas; all if empty."""
    size: str = "default"
    out: str = "results/reproduction"

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> "Plan":
        keys = list(cls.__dataclass_fields__)
        for key in set(config) - set(keys):
            raise StudyError(f"reproduce: unknown key `{key}`; it takes {', '.join(keys)}")
        given: Any = {key: str(value) for key, value in config.items() if value not in (None, "")}
        repeats = given.get("repeats", str(cls.repeats))
        if not repeats.isdecimal() or int(repeats) < 1:
            raise StudyError(f"reproduce: `repeats` is a whole number from 1; found {repeats}")
        plan = cls(**given | {"repeats": int(repeats)})
        if plan.size not in SIZES:
            raise StudyError(f"reproduce: `size` is one of {', '.join(SIZES)}; found {plan.size}")
        known = [*(paper.name for paper in PAPERS), *EXAMPLES]
        for name in plan._names - set(known):
            raise StudyError(f"reproduce: `{name}` is no paper or example; use {', '.join(known)}")
        return plan

    @property
    def _names(self) -> set[str]:
        return {name.strip() for name in self.only.split(",")} - {""}

    def examples(self, paper: Paper) -> list[Example]:
        whole = not self._names or paper.name in self._names
        return [example for example in paper.examples if whole or example.name in self._names]

    @property
    def jobs(self) -> Path:
        return Path(self.out, "jobs", self.size)

    def files(self, example: Example) -> list[Path]:
        """Part 0 is what the repeats share, and the others are numbered by their seed."""
        parts = range(self.repeats + 1 if example.repeated else 1)
        return [self.jobs / example.name / f"{part}.h5" for part in parts]

    def wanted(self) -> list[Path]:
        chosen = (example for paper in PAPERS for example in self.examples(paper))
        return [file for example in chosen if not example.missing() for file in self.files(example)]
