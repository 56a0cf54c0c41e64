"""Readers travel to worker processes as their paths."""

import os
from collections.abc import Callable
from typing import Any

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import bt2d

da = pytest.importorskip("dask.array")
distributed = pytest.importorskip("distributed")


def test_two_worker_processes(globe: bt2d.Reader, cells: Any) -> None:
    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, distributed.Client(cluster) as client:
        assert len(set(client.run(os.getpid).values()) - {os.getpid()}) == 2
        assert list(client.run(globe.counts).values()) == [globe.counts()] * 2

        lazy = da.from_array(globe, chunks=(64, 100))
        assert_array_equal(lazy.compute(), cells, strict=True)
        assert (lazy[::-3] == 2).sum().compute() == (cells[::-3] == 2).sum()

        lons, lats = np.random.default_rng(5).uniform(-90, 90, (2, 10_000))
        batches = (da.from_array(coordinates, chunks=1000) for coordinates in (lons, lats))
        values = da.map_blocks(globe.sample_geo, *batches, dtype=globe.dtype)
        assert_array_equal(values.compute(), globe.sample_geo(lons, lats), strict=True)


def test_a_replaced_file_is_a_new_dask_array(globe: bt2d.Reader, cells: Any) -> None:
    name = da.from_array(globe).name
    assert da.from_array(bt2d.open(globe.path)).name == name
    bt2d.encode(cells + 1, globe.path, overwrite=True)
    assert da.from_array(bt2d.open(globe.path)).name != name


def test_a_dask_array_is_encoded(stored: Callable[..., bt2d.Reader], cells: Any) -> None:
    assert_array_equal(stored(da.from_array(cells, chunks=50) > 3), cells > 3)
