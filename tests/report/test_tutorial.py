"""docs/tutorial.md, followed block by block as it is written."""

import html
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from needs import needs_program

TUTORIAL = Path(__file__).parents[2] / "docs" / "tutorial.md"
STEP = re.compile(
    r"(?:`(?P<file>[\w.]+)`:\n\n)?^```(?P<kind>\w+)\n(?P<body>.*?)^```|^> (?P<quote>[^\n]+)",
    re.DOTALL | re.MULTILINE,
)
NUMBER = re.compile(r"\d+(?:\.\d+)?(?: × 10[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+)?")
LOWERED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")


def run(line, monkeypatch):
    program, *words = shlex.split(line)
    if program == "cd":
        monkeypatch.chdir(*words)
        return ""
    start = [sys.executable, "-m", program] if program == "hybriduq" else [program]
    done = subprocess.run([*start, *words], capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stderr
    return done.stdout


def patch(path, diff):
    lines, at = path.read_text().splitlines(), 0
    for sign, text in ((line[0], line[1:]) for line in diff.splitlines()):
        if sign == "+":
            lines.insert(at, text)
        else:
            at = lines.index(text, at)
        if sign == "-":
            del lines[at]
        else:
            at += 1
    path.write_text("\n".join([*lines, ""]))


def assert_says(text, quote):
    """The same words, and numbers that differ no more than two converged studies may."""
    pattern = f"({NUMBER.pattern})".join(map(re.escape, NUMBER.split(quote.strip())))
    found = re.search(pattern, " ".join(text.split()))
    assert found, f"{quote!r} is not in {text[:2000]}"
    for printed, quoted in zip(found.groups(), NUMBER.findall(quote)):
        printed, quoted = (
            float(word.replace(" × 10", "e").translate(LOWERED)) for word in (printed, quoted)
        )
        assert printed == pytest.approx(quoted, rel=0.003 if quoted > 1 else 0.1, abs=1e-6)


@needs_program("ccx")
def test_the_tutorial_leads_from_a_deck_to_a_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed, names, quotes = "", {}, 0
    for step in STEP.finditer(TUTORIAL.read_text(encoding="utf-8")):
        if step["quote"]:
            page = Path("results/spring/report.html").read_text(encoding="utf-8")
            assert_says(html.unescape(re.sub("<.*?>", "", page.split("<main>")[1])), step["quote"])
            quotes += 1
        elif step["kind"] == "sh":
            printed = "".join(run(line, monkeypatch) for line in step["body"].splitlines())
        elif step["kind"] == "python":
            exec(step["body"], names)
        elif step["kind"] == "diff":
            patch(Path(step["file"]), step["body"])
        elif step["file"]:
            Path(step["file"]).write_text(step["body"])
        else:
            assert_says(printed, step["body"])

    assert quotes and names["result"].status == "converged"
    assert Path("pbox.pdf").stat().st_size
    assert (names["result"].tree["runs"]["high"]["round"] < 0).sum() > 5, "no runs were reused"
    # The elastica's series. Eight elements are a little stiffer.
    bend = 100 * 400**2 / (210000 * 30 * 4**3 / 12)
    assert names["nominal"] == pytest.approx(400 * bend / 3 * (1 - 4 / 35 * bend**2), rel=0.02)
    assert names["lower"] < names["nominal"] < names["upper"]
