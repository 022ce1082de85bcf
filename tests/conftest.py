import os
import tempfile

# Small matrices gain nothing from threads, and the tests already run side by side.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Where results folders are remembered.
STATE = tempfile.TemporaryDirectory(prefix="hybriduq-state-")
os.environ["XDG_STATE_HOME"] = STATE.name

from hypothesis import settings  # noqa: E402

settings.register_profile("quick", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("quick")
