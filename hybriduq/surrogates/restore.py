"""Rebuild a fitted surrogate from its stored form."""

from importlib import import_module

from hybriduq.arrays import Tree
from hybriduq.errors import RunError
from hybriduq.surrogates.base import Fitted

# A stored `kind` names a module here, which is imported only when it is needed.
KINDS = ("kriging", "polynomial", "pod", "curve", "snapshots", "formula")


def restore(tree: Tree) -> Fitted:
    if tree["kind"] not in KINDS:
        raise RunError(f"unknown kind of surrogate {tree['kind']!r}; upgrade hybriduq to open it")
    fitted: Fitted = import_module(f"hybriduq.surrogates.{tree['kind']}").from_tree(tree)
    return fitted
