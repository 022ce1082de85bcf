"""The page and its figures, from `results.h5` alone."""

from importlib.util import find_spec

from hybriduq.steps.workspace import Workspace
from hybriduq.store.hdf5 import read_tree
from hybriduq.store.published import RESULTS, Published


def report(workspace: Workspace) -> None:
    with Published(workspace.out, "report").replace(workspace.edition) as draft:
        if find_spec("hybriduq.report.page"):
            from hybriduq.report.page import write_report  # Matplotlib is slow to import.

            write_report(read_tree(workspace.out / RESULTS), draft)
