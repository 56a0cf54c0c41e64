import itertools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pytest

import bt2d


@pytest.fixture
def stored(tmp_path: Path) -> Callable[..., bt2d.Reader]:
    """Encodes a source with the given options, and opens the result."""
    numbers = itertools.count()

    def store(source: Any, **options: Any) -> bt2d.Reader:
        path = tmp_path / f"{next(numbers)}.bt2d"
        bt2d.encode(source, path, **options)
        return bt2d.open(path)

    return store


@pytest.fixture
def cells() -> Any:
    """A globe in cells of one degree, in patches of 7 values."""
    patches = np.random.default_rng(1).integers(0, 7, (60, 90), dtype=np.uint8)
    return patches.repeat(3, axis=0).repeat(4, axis=1)


@pytest.fixture
def globe(stored: Callable[..., bt2d.Reader], cells: Any) -> bt2d.Reader:
    return stored(cells, bounds=(-180, -90, 180, 90), crs="EPSG:4326", nodata=6)
