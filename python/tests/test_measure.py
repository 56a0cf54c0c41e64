from pathlib import Path
from typing import Any

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

import bt2d


def distinct(array: Any, side: int) -> int:
    windows = sliding_window_view(array, (side,) * array.ndim)
    return len(np.unique(windows.reshape(-1, side**array.ndim), axis=0))


@pytest.mark.parametrize("shape", [(9, 14), (4, 5, 6)])
def test_delta_agrees_with_brute_force(shape: tuple[int, ...], tmp_path: Path) -> None:
    array = np.random.default_rng(6).integers(0, 2, shape)
    counts = [distinct(array, side) for side in range(1, min(shape) + 1)]
    np.save(tmp_path / "x.npy", array)
    for source in (array, array == 1, array / 1, tmp_path / "x.npy"):
        result = bt2d.measure(source)
        assert result["distinct"] == counts
        assert result["delta"] == max(n / (k + 1) ** len(shape) for k, n in enumerate(counts))
        assert result["attractor"].shape == (result["gamma_upper"], len(shape))


def test_a_constant_image(tmp_path: Path) -> None:
    (tmp_path / "x.pbm").write_text("P1 8 8 " + "0" * 64)
    result = bt2d.measure(tmp_path / "x.pbm", exact=True)
    assert (result["delta"], result["gamma"], result["b_upper"] >= 4) == (1, 1, True)


def test_a_window_of_a_file(globe: bt2d.Reader, cells: Any) -> None:
    expected = bt2d.measure(cells[3:23, 5:35])["distinct"]
    for source in (globe, globe.path):
        assert bt2d.measure(source, window=(5, 3, 30, 20))["distinct"] == expected
    with pytest.raises(ValueError, match="window="):
        bt2d.measure(globe, max_cells=100)
    with pytest.raises(ValueError, match="exact"):
        bt2d.measure(globe, exact=True)
