#!/usr/bin/env python3
"""Times reads from an address, beside GDAL's /vsicurl/ on a ZSTD cloud-optimised GeoTIFF.

A server on loopback adds a delay to each request, and counts the requests and their bytes.
Needs GDAL's programs, and a GeoTIFF such as a tile of ../shared/continent.py.
"""

import argparse
import json
import os
import random
import re
import statistics
import subprocess
import tempfile
import threading
import time
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

# GDAL at its best: it lists no folder, seeks no side file and forgets nothing.
# It keeps its HEAD request, since without that it downloads the whole file to learn its length.
GDAL_SETTINGS = {
    "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
    "CPL_VSIL_CURL_CACHE_SIZE": str(512 << 20),
    "GDAL_CACHEMAX": "512",
}


class Server(ThreadingHTTPServer):
    request_queue_size = 128

    def __init__(self, folder: Path, delay: float) -> None:
        super().__init__(("127.0.0.1", 0), Handler)
        self.folder, self.delay = folder, delay
        self.sent: list[int] = []
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def address(self, name: str) -> str:
        return f"http://127.0.0.1:{self.server_port}/{name}"


class Handler(BaseHTTPRequestHandler):
    server: Server
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self) -> None:
        time.sleep(self.server.delay)
        path = self.server.folder / Path(self.path).name
        if not path.is_file():
            self.server.sent.append(0)
            self.send_error(404)
            return
        length = path.stat().st_size
        asked = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        start, end = (int(asked[1]), min(int(asked[2]) + 1, length)) if asked else (0, length)
        with path.open("rb") as file:
            file.seek(start)
            body = file.read(end - start) if self.command == "GET" else b""
        self.server.sent.append(len(body))
        self.send_response(206 if asked else 200)
        if asked:
            self.send_header("Content-Range", f"bytes {start}-{end - 1}/{length}")
        self.send_header("Accept-Ranges", "bytes")
        self.send_header("Content-Length", str(end - start))
        self.end_headers()
        self.wfile.write(body)

    do_HEAD = do_GET

    def log_message(self, format: str, *args: object) -> None:
        pass


@dataclass
class Run:
    seconds: float
    requests: int
    size: int
    values: list[str]


def output_of(command: list[str], given: str = "") -> str:
    unproxied = {name: text for name, text in os.environ.items() if "proxy" not in name.lower()}
    return subprocess.check_output(command, input=given, text=True, env=unproxied | GDAL_SETTINGS)


def measure(server: Server, command: list[str], given: str) -> Run:
    server.sent.clear()
    start = time.perf_counter()
    lines = output_of(command, given).splitlines()
    seconds = time.perf_counter() - start
    return Run(seconds, len(server.sent), sum(server.sent), [line.split()[-1] for line in lines])


def compare(server: Server, binary: str, title: str, batches: list[list[tuple[int, int]]]) -> None:
    """Prints the medians over some batches of points, each read by a new process."""
    commands = {
        "bt2d": [binary, "get", "--quiet", server.address("a.bt2d"), "--points", "-"],
        "GDAL": ["gdallocationinfo", "-valonly", "/vsicurl/" + server.address("a.tif")],
    }
    runs: dict[str, list[Run]] = {name: [] for name in commands}
    for points in batches:
        given = "".join(f"{x} {y}\n" for x, y in points)
        for name, command in commands.items():
            runs[name].append(measure(server, command, given))
        if runs["bt2d"][-1].values != runs["GDAL"][-1].values:
            raise SystemExit("the two programs give different values")
    seconds = {name: statistics.median(run.seconds for run in runs[name]) for name in runs}
    for name, own in runs.items():
        requests, sizes = [run.requests for run in own], [run.size / 1000 for run in own]
        print(
            f"| {title} | {name} | {statistics.median(requests):.0f} ({max(requests)}) "
            f"| {statistics.median(sizes):,.0f} ({max(sizes):,.0f}) | {seconds[name]:.3f} "
            f"| {seconds['GDAL'] / seconds[name]:.1f} |"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tile", type=Path, help="a GeoTIFF")
    parser.add_argument("--bt2d", default="target/release/bt2d", help="the bt2d command")
    parser.add_argument("--encoded", type=Path, help="the tile as .bt2d, to spare encoding it")
    parser.add_argument("--delay", type=float, default=30, help="milliseconds for each request")
    parser.add_argument("--points", type=int, default=300, help="points in a batch")
    parser.add_argument("--runs", type=int, default=5, help="batches to take the median of")
    args = parser.parse_args()

    with tempfile.TemporaryDirectory() as name:
        folder, tile = Path(name), str(args.tile)
        ours, theirs = folder / "a.bt2d", folder / "a.tif"
        if args.encoded:
            ours.symlink_to(args.encoded.resolve())
        else:
            output_of([args.bt2d, "encode", "--quiet", tile, str(ours)])
        as_cog = ["-of", "COG", "-co", "COMPRESS=ZSTD", "-co", "OVERVIEWS=NONE"]
        output_of(["gdal_translate", "-q", *as_cog, tile, str(theirs)])
        info = json.loads(output_of([args.bt2d, "info", "--json", str(ours)]))
        print(f"bt2d: {ours.stat().st_size:,} bytes; COG: {theirs.stat().st_size:,} bytes\n")

        rng = random.Random(1)

        def scatter(count: int) -> list[tuple[int, int]]:
            width, height = info["width"], info["height"]
            return [(rng.randrange(width), rng.randrange(height)) for _ in range(count)]

        print("| points | reader | requests (most) | kB (most) | seconds | speed over GDAL's |")
        print("| --- | --- | --: | --: | --: | --: |")
        with Server(folder, args.delay / 1000) as server:
            compare(server, args.bt2d, "1", [scatter(1) for _ in range(4 * args.runs)])
            batches = [scatter(args.points) for _ in range(args.runs)]
            compare(server, args.bt2d, f"{args.points}, scattered", batches)
            # In the order of its tiles, GDAL reads ahead and makes far fewer requests.
            batches = [sorted(points, key=lambda p: (p[1] // 512, p[0])) for points in batches]
            compare(server, args.bt2d, f"{args.points}, sorted by tile", batches)
            server.shutdown()


if __name__ == "__main__":
    main()
