"""Write a release's results folders into an archive: `python freeze.py ARCHIVE.tar.xz`.

Run it with that release installed. An archive is never written again, and its studies never change.
"""

import json
import os
import shutil
import signal
import sys
import tarfile
import tempfile
from contextlib import suppress
from pathlib import Path

import hybriduq

POINTS = {"a": [0.8, 1.0, 1.25], "b": [2.2, 2.5, 2.9]}
# In the middle of the third batch.
STOP_AT = 14


def freeze(study):
    out = study.with_suffix("")
    os.environ["LAUNCH_LOG"] = str(study.with_suffix(".launches"))
    os.environ["STOP_AT"] = str(STOP_AT * (study.stem == "stopped"))
    with suppress(KeyboardInterrupt):
        result = hybriduq.run(study, out, report=False)
        with suppress(hybriduq.RunError):
            surrogate = result.surrogate()
            predictions = {
                "points": POINTS,
                "values": surrogate.predict(POINTS).tolist(),
                "std": surrogate.predict_std(POINTS).tolist(),
            }
            study.with_suffix(".json").write_text(json.dumps(predictions))


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with tempfile.TemporaryDirectory() as name, tarfile.open(sys.argv[1], "x:xz") as archive:
        shutil.copytree(Path(__file__).with_name("studies"), name, dirs_exist_ok=True)
        for study in sorted(Path(name).glob("*.yaml")):
            freeze(study)
        for path in sorted(Path(name).glob("[!_]*")):
            archive.add(path, path.name)
