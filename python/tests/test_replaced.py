"""A reader gives the cells that it opened or an error, whatever becomes of its file."""

import copy
import multiprocessing
import operator
import os
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import bt2d

OLD = np.eye(4, dtype="u1")
NEW = OLD + 1


@pytest.fixture(params=[True, False], ids=["mapped", "in memory"])
def old(request, tmp_path):
    bt2d.encode(OLD, tmp_path / "a.bt2d", nodata=7)
    return bt2d.open(tmp_path / "a.bt2d", mmap=request.param)


def replace(path):
    """Leaves the size and the time as they were."""
    status = os.stat(path)
    bt2d.encode(NEW, path, nodata=7, overwrite=True)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


@pytest.mark.parametrize("change", [replace, os.remove])
def test_a_reader_is_the_source_of_its_own_cells(old, stored, change):
    delta = bt2d.measure(old)["delta"]
    change(old.path)
    for again in (stored(old), copy.copy(old), copy.deepcopy(old)):
        assert_array_equal(np.asarray(again), OLD, strict=True)
        assert again.nodata == 7
    assert bt2d.measure(old)["delta"] == delta


@pytest.mark.parametrize(("change", "error"), [(replace, ValueError), (os.remove, OSError)])
def test_a_pickled_reader_refuses_another_file(old, change, error):
    before = pickle.dumps(old)
    change(old.path)
    for pickled in (before, pickle.dumps(old), pickle.dumps(pickle.loads(before))):
        with pytest.raises(error, match="a.bt2d"):
            pickle.loads(pickled)[0, 0]


def test_a_pool_reports_the_refusal(old):
    replace(old.path)
    pool = multiprocessing.get_context("spawn").Pool(1)
    with pool, pytest.raises(ValueError, match="has changed"):
        pool.apply_async(operator.getitem, (old, (0, 0))).get(60)


def test_a_copy_of_the_file_will_do(old, tmp_path):
    os.replace(shutil.copy(old.path, tmp_path / "copy"), old.path)
    assert_array_equal(pickle.loads(pickle.dumps(old)), OLD)


def test_a_file_replaced_while_it_is_opened(old, monkeypatch):
    open_native = bt2d._native.Reader

    def open_then_replace(path, *options):
        file = open_native(path, *options)
        replace(path)
        return file

    with monkeypatch.context() as patch:
        patch.setattr(bt2d._native, "Reader", open_then_replace)
        raced = bt2d.open(old.path)
    assert_array_equal(raced, OLD)
    with pytest.raises(ValueError, match="has changed"):
        pickle.loads(pickle.dumps(raced))[0, 0]


def test_a_closed_or_limited_reader_is_a_source_while_its_file_stays(old, stored):
    limited = bt2d.open(old.path, max_cells=1)
    old.close()
    for reader in (old, limited):
        assert_array_equal(stored(reader), OLD)
    replace(old.path)
    for reader in (old, limited):
        with pytest.raises(ValueError, match="has changed"):
            stored(reader)


def test_a_file_written_over_in_place(stored, tmp_path):
    mapped = stored(OLD)
    in_memory = bt2d.open(mapped.path, mmap=False)
    Path(mapped.path).write_bytes(Path(stored(NEW).path).read_bytes())
    assert_array_equal(stored(in_memory), OLD)
    for use in (stored, bt2d.measure, lambda reader: reader.export(tmp_path / "a.npy")):
        with pytest.raises(ValueError, match="has changed"):
            use(mapped)
