"""The page with every table and plot, and its tables alone as Markdown."""

import platform
from collections import Counter
from io import BytesIO
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, select_autoescape

from hybriduq.common.arrays import Tree
from hybriduq.common.atomic import write_atomically
from hybriduq.store.hdf5 import read_tree
from reproduction.catalogue import PAPERS, Plan
from reproduction.example import SIZES, Example
from reproduction.rows import Row, Verdict


def write_page(plan: Plan) -> Path:
    papers = [
        {"paper": paper, "sections": [_section(plan, example) for example in plan.examples(paper)]}
        for paper in PAPERS
        if plan.examples(paper)
    ]
    sections = [section for paper in papers for section in paper["sections"]]  # type: ignore[attr-defined]
    content = {
        "plan": plan,
        "sizes": SIZES,
        "machine": f"{platform.system()} {platform.machine()}",
        "papers": papers,
        "tally": Counter(row.verdict.kind for section in sections for row in section["rows"]),
        "minutes": sum(section["seconds"] for section in sections) / 60,
    }
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=select_autoescape(),
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for name in ("reproduction.md", "reproduction.html"):
        text = templates.get_template(name).render(content)
        write_atomically(Path(plan.out, name), f"{text.rstrip()}\n".encode())
    return Path(plan.out, "reproduction.html")


def _section(plan: Plan, example: Example) -> Tree:
    files = plan.files(example)
    if (install := example.missing()) and not all(file.exists() for file in files):
        verdict = Verdict("not run", f"its solver is missing; install it with: {install}")
        return {"example": example, "rows": [Row("All", verdict)], "figures": {}, "seconds": 0.0}
    parts = [read_tree(file) for file in files]
    once, *repeats = (part["found"] for part in parts)
    figures = {}
    for number, (caption, figure) in enumerate(example.figures(once, repeats).items(), 1):
        figures[caption] = f"figures/{example.name}_{number}.png"
        figure.savefig(image := BytesIO(), format="png", dpi=110)
        write_atomically(Path(plan.out, figures[caption]), image.getvalue())
    seconds = sum(part["cpu_seconds"] for part in parts)
    rows = example.rows(once, repeats)
    return {"example": example, "rows": rows, "figures": figures, "seconds": seconds}
