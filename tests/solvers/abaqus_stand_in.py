"""Behaves as the `abaqus` command does, for a static step, and solves with CalculiX."""

import re
import subprocess
import sys
from pathlib import Path


def table(title, header, names, rows):
    lines = [f"   THE FOLLOWING TABLE IS PRINTED {title}", "", f"{header} FOOT-  {names}", "  NOTE"]
    kept = [row for row in rows.strip().splitlines() if any(map(float, row.split()[1:]))]
    return "\n".join([*lines, "", *kept, "", " MAXIMUM   9.999   9.999   9.999", "", ""])


def translate(printed):
    """A CalculiX .dat file in the layout of ABAQUS."""
    text = "   THE FOLLOWING TABLE IS PRINTED FOR ALL NODES AT EVERY 1 INCREMENT\n\n"
    text += "   INCREMENT     1 SUMMARY\n STEP TIME COMPLETED  1.00 ,  TOTAL TIME COMPLETED  1.00\n"
    for kind, name, rows in re.findall(r" (\w+) \(.*set (\S+).*\n\n((?: .*\n)+)", printed):
        if kind == "stresses":
            title = f"AT THE INTEGRATION POINTS FOR ELEMENT TYPE C3D8 AND ELEMENT SET\n   {name}"
            text += table(title, "ELEMENT  PT", "S11 S22 S33 S12 S13 S23", rows)
        elif kind in ("displacements", "forces"):
            names = "U1 U2 U3" if kind == "displacements" else "RF1 RF2 RF3"
            text += table(f"FOR NODES BELONGING TO NODE SET ASSEMBLY_{name}", "NODE", names, rows)
    return text


def resolve_parameters(deck):
    values = {}
    for block in re.findall(r"\*PARAMETER\n([^*]*)", deck):
        exec(block, values)
    deck = re.sub(r"\*PARAMETER\n[^*]*", "", deck)
    return re.sub(r"<(\w+)>", lambda use: f"{values[use[1]]:.12g}", deck)


def main(words):
    if words[0] == "python":
        sys.exit(subprocess.call([sys.executable, *words[1:]]))
    options = dict(word.split("=") for word in words if "=" in word)
    job = Path(options["job"])
    if job.with_suffix(".lck").exists():
        sys.exit(f"Abaqus Error: Detected lock file {job}.lck")
    if "interactive" not in words or int(options["cpus"]) < 1:
        return  # The job would run in the background.
    job.with_suffix(".lck").touch()
    print("Abaqus License Manager checked out the following licenses:")
    Path("ccx.inp").write_text(resolve_parameters(Path(options["input"]).read_text()))
    log = subprocess.run(["ccx", "-i", "ccx"], capture_output=True, text=True).stdout
    banner = "1\n\n   Abaqus 2019\n\n"
    if "*ERROR" in log:
        job.with_suffix(".dat").write_text(banner + log.replace("*ERROR", "***ERROR:"))
    else:
        printed = Path("ccx.dat").read_text()
        job.with_suffix(".odb").write_text(printed)
        job.with_suffix(".dat").write_text(banner + translate(printed))
        job.with_suffix(".sta").write_text(" THE ANALYSIS HAS COMPLETED SUCCESSFULLY\n")
    job.with_suffix(".lck").unlink()


if __name__ == "__main__":
    main(sys.argv[1:])
