"""A copy of the package with one more module, and one more line in a catalogue."""

import json
import os
import re
import shutil
import subprocess
import sys

from rig import ROOT


class Plugged:
    def __init__(self, folder, toy, catalogue, line):
        """tests/plug_ins/`toy`.py goes beside `catalogue`, whose table gets `line` as its first."""
        self.folder, package = folder, folder / "hybriduq"
        shutil.copytree(ROOT / "hybriduq", package)
        for shipped in ("workflow", "profiles"):
            (folder / shipped).symlink_to(ROOT / shipped)
        table = package / catalogue
        shutil.copy(ROOT / "tests" / "plug_ins" / f"{toy}.py", table.parent)
        text, count = re.subn(r"(?m)^[A-Z]+\b.* = \{\n", rf"\g<0>    {line}\n", table.read_text())
        assert count == 1
        table.write_text(text)

    def command(self, *arguments):
        return subprocess.run(
            [sys.executable, "-m", "hybriduq", *arguments],
            cwd=self.folder,
            env=os.environ | {"PYTHONPATH": str(self.folder)},
            capture_output=True,
            text=True,
            timeout=600,
        )

    def run(self, study):
        """Through the whole workflow. Gives the summary, and keeps the report as `page`."""
        (self.folder / "study.yaml").write_text(json.dumps(study))
        ended = self.command("run", "--out", "out", "--cores", "1")
        assert ended.returncode == 0, ended.stdout + ended.stderr
        self.page = (self.folder / "out" / "report.html").read_text()
        return json.loads((self.folder / "out" / "summary.json").read_text())
