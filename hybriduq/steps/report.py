"""The page and its figures, from `results.h5` alone."""

from hybriduq.report.page import write_report
from hybriduq.steps.workspace import Workspace
from hybriduq.store.hdf5 import read_tree
from hybriduq.store.published import RESULTS, Published


def report(workspace: Workspace) -> None:
    with Published(workspace.out, "report").replace(workspace.edition) as draft:
        write_report(read_tree(workspace.out / RESULTS), draft)
