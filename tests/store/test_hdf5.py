import errno
import os

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hybriduq.common.errors import RunError
from hybriduq.store.hdf5 import read_tree, write_tree

leaves = st.none() | st.booleans() | st.integers() | st.floats() | st.text()
values = st.recursive(leaves, lambda v: st.lists(v) | st.dictionaries(st.text(), v), max_leaves=12)


@settings(max_examples=100)
@given(tree=st.dictionaries(st.text(), values, max_size=4))
def test_values_types_and_order_survive(tmp_path_factory, tree):
    path = tmp_path_factory.getbasetemp() / "tree.h5"
    write_tree(path, tree)
    assert repr(read_tree(path)) == repr(tree)


def test_awkward_keys_and_text(tmp_path):
    tree = {"a/b": "x\0y", ".": "\udcff", "": 2**80, "%": [1.0, None], "%2F": ["", "é"], "..": []}
    write_tree(tmp_path / "t.h5", tree)
    assert read_tree(tmp_path / "t.h5") == tree


@pytest.mark.parametrize(
    "array",
    [np.eye(3), np.zeros((0, 4)), np.array([True, False]), np.arange(3), np.array(["a", "µm"])],
)
def test_arrays_keep_shape_and_type(tmp_path, array):
    write_tree(tmp_path / "t.h5", {"a": array, "nested": [{"a": array}]})
    tree = read_tree(tmp_path / "t.h5")
    np.testing.assert_array_equal(tree["a"], array, strict=True)
    np.testing.assert_array_equal(tree["nested"][0]["a"], array, strict=True)


def test_h5py_alone_reads_it(tmp_path):
    write_tree(tmp_path / "t.h5", {"runs": {"y": np.arange(2.0)}, "n": 1}, provenance={"seed": 3})
    with h5py.File(tmp_path / "t.h5") as file:
        assert file.attrs["format_version"] == 1
        assert list(file["runs/y"]) == [0, 1]
        assert file["provenance/seed"][()] == 3
    assert read_tree(tmp_path / "t.h5", only=["n"]) == {"n": 1}


def test_newer_and_damaged_files_are_named(tmp_path):
    with h5py.File(tmp_path / "new.h5", "w") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(RunError, match="new.h5.*upgrade"):
        read_tree(tmp_path / "new.h5")
    (tmp_path / "cut.h5").write_bytes((tmp_path / "new.h5").read_bytes()[:100])
    with pytest.raises(RunError, match="cut.h5"):
        read_tree(tmp_path / "cut.h5")


def test_full_disk_leaves_the_old_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    write_tree(tmp_path / "t.h5", {"a": 1})
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space.*t.h5"):
        write_tree(tmp_path / "t.h5", {"a": 2})
    assert read_tree(tmp_path / "t.h5") == {"a": 1}
    assert [path.name for path in tmp_path.iterdir()] == ["t.h5"]
