import http.server
import io
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import fsspec
import numpy as np
import pytest

import bt2d

NOISE = np.random.default_rng(5).integers(0, 200, (1100, 1300), dtype=np.uint8)


class Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_GET(self):
        self.server.requests += 1
        body = self.server.body
        if not self.path.startswith("/cover.bt2d"):
            return self.send_error(404)
        first, last = self.headers.get("Range", f"bytes=0-{len(body)}")[6:].split("-")
        first, last = int(first), min(int(last), len(body) - 1)
        self.send_response(206 if "Range" in self.headers else 200)
        self.send_header("Content-Range", f"bytes {first}-{last}/{len(body)}")
        self.send_header("Content-Length", str(last + 1 - first))
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(body[first : last + 1])

    do_HEAD = do_GET

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def body(tmp_path_factory):
    path = tmp_path_factory.mktemp("remote") / "cover.bt2d"
    bt2d.encode(NOISE, path, bounds=(0, 0, 1300, 1100), overviews=True)
    return path.read_bytes()


@pytest.fixture
def server(body, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.body, server.requests = body, 0
        server.address = f"http://127.0.0.1:{server.server_port}/cover.bt2d"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


class Counted(io.BytesIO):
    taken = 0

    def read(self, size):
        found = super().read(min(size, 5000))
        self.taken += len(found)
        return found


def test_an_address_is_read_by_ranges(server):
    raster = bt2d.open(server.address)
    assert raster[700, 900] == NOISE[700, 900]
    assert server.requests <= 4
    assert raster.sample_geo(10.5, 1099.5) == NOISE[0, 10]
    assert np.array_equal(raster[::97, ::89], NOISE[::97, ::89])
    assert np.array_equal(raster, NOISE)
    raster.verify()


def test_secrets_travel_in_a_pickle_and_stay_out_of_messages(server):
    raster = bt2d.open(server.address + "?signature=hush")
    assert raster.path == server.address and "hush" not in repr(raster)
    assert pickle.loads(pickle.dumps(raster.overview(1))).shape == (550, 650)
    with pytest.raises(FileNotFoundError) as missing:
        bt2d.open(server.address.replace("cover", "other") + "?signature=hush")
    assert "other.bt2d" in str(missing.value) and "hush" not in str(missing.value)


def test_a_file_object_gives_only_what_is_needed(body):
    file = Counted(body)
    raster = bt2d.open(file)
    assert raster[700, 900] == NOISE[700, 900]
    assert file.taken < 300_000 and raster.path == "<Counted>"
    with ThreadPoolExecutor(4) as pool:
        rows = list(pool.map(raster.__getitem__, range(0, 1100, 50)))
    assert np.array_equal(rows, NOISE[::50])


def test_fsspec_is_asked_for_ranges_without_reading_ahead(server):
    with fsspec.open(server.address) as file:
        raster = bt2d.open(file)
        assert np.array_equal(raster[500:520, 40:90], NOISE[500:520, 40:90])
        assert file.cache.total_requested_bytes == 0
        assert pickle.loads(pickle.dumps(raster))[3, 4] == NOISE[3, 4]


def test_a_file_object_that_changes_or_fails_is_an_error(body):
    file = Counted(body)
    raster = bt2d.open(file)
    file.seek(100)
    file.write(b"other bytes")
    with pytest.raises(OSError, match="<Counted>: the file has changed"):
        raster[700, 900]

    def interrupt(_):
        raise KeyboardInterrupt

    file.read = interrupt
    with pytest.raises(KeyboardInterrupt):
        raster[700, 900]


@pytest.mark.parametrize("content", [b"", b"no raster at all"])
def test_wrong_file_objects_are_refused(content):
    with pytest.raises(ValueError, match="<BytesIO>"):
        bt2d.open(io.BytesIO(content))
    with pytest.raises(TypeError, match='mode "rb"'):
        bt2d.open(io.StringIO(content.decode()))


def test_a_remote_reader_can_be_exported_and_encoded(server, stored, tmp_path):
    raster = bt2d.open(server.address)
    raster.export(tmp_path / "part.npy", (600, 700, 50, 40))
    assert np.array_equal(np.load(tmp_path / "part.npy"), NOISE[700:740, 600:650])
    assert Path(stored(raster, overviews=True).path).read_bytes() == server.body


def test_overviews_are_readers(stored, cells):
    years = stored(np.stack([cells, cells + 1]), bounds=(-180, -90, 180, 90), overviews=True)
    half = years.overview(1)
    assert (years.overview_count, half.overview_count, half.shape) == (1, 0, (2, 90, 180))
    assert half.transform == (-180, 2, 0, 90, 0, -2)
    again = pickle.loads(pickle.dumps(half.band(1)))
    assert np.array_equal(again[::3], cells[::6, ::2] + 1)
    for number in (-1, 2):
        with pytest.raises(bt2d.OutOfBoundsError, match="no overview"):
            years.overview(number)
