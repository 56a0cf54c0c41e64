"""Runs each row of ../shared/faults/cases.tsv, with the `bt2d` command on PATH.

Without them the rows are skipped, unless BT2D_REQUIRE_FAULTS is set.
"""

import csv
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

FAULTS = Path(__file__).resolve().parents[3] / "shared" / "faults"


def read_cases() -> list[dict[str, str]]:
    with open(FAULTS / "cases.tsv", encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE, restval=""))


if not (FAULTS.is_dir() and shutil.which("bt2d")) and not os.environ.get("BT2D_REQUIRE_FAULTS"):
    pytest.skip("needs ../shared and the bt2d command", allow_module_level=True)


@pytest.mark.parametrize("case", read_cases(), ids=lambda case: case["case"])
def test_a_known_fault(case: dict[str, str], tmp_path: Path) -> None:
    # The originals are read-only, so their permissions are not copied.
    for file in FAULTS.iterdir():
        shutil.copyfile(file, tmp_path / file.name)
    # The cases must run the Python that has the package.
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    run = subprocess.run(
        ["bash", "-o", "pipefail", "-c", case["command"]],
        cwd=tmp_path,
        env={**os.environ, "PATH": path},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        timeout=120,
        check=False,
    )
    assert run.returncode == 0, run.stderr
    # The gdalinfo of GDAL 3.6 prints a nodata of 90 as 9e+01, whatever wrote the file.
    printed = run.stdout.replace("NoData Value=9e+01", "NoData Value=90")
    assert printed.split() == case["prints"].split(), run.stderr
    if case["warns"]:
        # The summary of a command does not count, although it goes to the same stream.
        lines = run.stderr.lower().splitlines()
        messages = [line for line in lines if line.startswith(("warning", "error"))]
        assert any(case["warns"].lower() in line for line in messages), run.stderr
