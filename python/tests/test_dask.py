"""Readers travel to worker processes as their paths, and arrays are coded on the workers."""

import math
import os
import signal
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import bt2d

dask = pytest.importorskip("dask")
da = pytest.importorskip("dask.array")
distributed = pytest.importorskip("distributed")


Store = Callable[..., bt2d.Reader]

# Four squares wide. The labels are too many for one tree.
LABELS = np.arange(6 * 12_400, dtype=np.uint32).reshape(6, -1)
PATCHES = (LABELS // 700 % 5).astype(np.uint8)


@pytest.fixture
def client() -> Iterator[Any]:
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
    with cluster, distributed.Client(cluster) as client:
        yield client


def content(raster: bt2d.Reader) -> bytes:
    return Path(raster.path).read_bytes()


def test_two_worker_processes(client: Any, globe: bt2d.Reader, cells: Any) -> None:
    assert len(set(client.run(os.getpid).values()) - {os.getpid()}) == 2
    assert list(client.run(globe.counts).values()) == [globe.counts()] * 2

    lazy = da.from_array(globe, chunks=(64, 100))
    assert_array_equal(lazy.compute(), cells, strict=True)
    assert (lazy[::-3] == 2).sum().compute() == (cells[::-3] == 2).sum()

    lons, lats = np.random.default_rng(5).uniform(-90, 90, (2, 10_000))
    batches = (da.from_array(coordinates, chunks=1000) for coordinates in (lons, lats))
    values = da.map_blocks(globe.sample_geo, *batches, dtype=globe.dtype)
    assert_array_equal(values.compute(), globe.sample_geo(lons, lats), strict=True)


def test_a_cluster_that_loses_a_worker_writes_the_same_bytes(
    client: Any, stored: Store, tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    for array, is_one_tree in ((PATCHES, True), (LABELS, False)):
        mark = tmp_path / f"killed-{is_one_tree}"

        def kill_once(block: Any, block_id: Any = None, mark: Path = mark) -> Any:
            if block_id == (0, 3) and not mark.exists():
                mark.touch()
                os.kill(os.getpid(), signal.SIGKILL)
            return block

        local = stored(array)
        lazy = da.from_array(array, chunks=(4, 3000)).map_blocks(kill_once, meta=array[:0, :0])
        with monkeypatch.context() as patch:
            # Several batches, and no cell may be coded in this process.
            patch.setattr("bt2d._cluster._SQUARES_A_THREAD", 1)
            patch.setattr("bt2d._cluster._MOST_GROWTH", 1)
            patch.delattr("bt2d._native.encode_square")
            assert content(stored(lazy)) == content(local)
        assert mark.exists() and (local.info()["parts"] == 1) == is_one_tree


@pytest.mark.parametrize("scheduler", ["synchronous", "threads"])
def test_masks_nan_and_bands_are_coded_as_locally(stored: Store, scheduler: str) -> None:
    patches = PATCHES[:3, :4200]
    sources = [
        (np.ma.masked_equal(patches, 2), {"nodata": 9}),
        (np.where(patches == 2, math.nan, patches).astype("f4"), {}),
        (np.where(patches == 2, -3.4028235e38, patches).astype("f4"), {"nodata": -3.4e38}),
        (patches[None, :, :, None] > 2, {"profile": "small"}),
        (np.stack([patches, patches // 2]), {"band_names": ["a", "b"], "threads": 1}),
    ]
    with dask.config.set(scheduler=scheduler):
        for array, options in sources:
            lazy = da.from_array(array, chunks=1500, asarray=False)
            assert content(stored(lazy, **options)) == content(stored(array, **options)), options
        with pytest.raises(ValueError, match="whole numbers"):
            stored(da.from_array(patches / 2))


def test_stacks_and_bands_are_distinct_dask_arrays(stored: Store, cells: Any) -> None:
    stack = stored(np.stack([cells, cells // 2]))
    first, second = (da.from_array(stack.band(number), chunks=100) for number in (0, 1))
    assert_array_equal((first - second).compute(), cells - cells // 2, strict=True)
    assert_array_equal(da.from_array(stack, chunks=(1, 99, 99))[1].compute(), cells // 2)


def test_a_replaced_file_is_a_new_dask_array(globe: bt2d.Reader, cells: Any) -> None:
    name = da.from_array(globe).name
    assert da.from_array(bt2d.open(globe.path)).name == name
    bt2d.encode(cells + 1, globe.path, overwrite=True)
    assert da.from_array(bt2d.open(globe.path)).name != name


def test_a_dask_array_is_encoded(stored: Callable[..., bt2d.Reader], cells: Any) -> None:
    assert_array_equal(stored(da.from_array(cells, chunks=50) > 3), cells > 3)
