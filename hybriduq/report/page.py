"""`report.html`, from the tree in `results.h5`."""

from html import escape
from pathlib import Path

from hybriduq.arrays import Tree


def write_report(results: Tree, out: Path) -> None:
    summary = results["summary"]
    lines = [summary["status"], *results["headlines"], *summary["warnings"]]
    body = "".join(f"<p>{escape(line)}</p>" for line in lines)
    name = escape(summary["study"])
    page = f'<!doctype html><meta charset="utf-8"><title>{name}</title><h1>{name}</h1>{body}'
    (out / "report.html").write_text(page, encoding="utf-8")
