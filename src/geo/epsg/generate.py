"""Writes the tables in this folder from PROJ's database: python generate.py PROJ.DB

The wheels of pyproj and rasterio each hold a recent proj.db.
"""

import sqlite3
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

Row = tuple[Any, ...]

LINE_WIDTH = 100

# The queries take only EPSG's own records, and only systems whose code fits a GeoTIFF key.
VIEWS = """
CREATE TEMP VIEW first_axis AS
    SELECT coordinate_system_code AS system, uom_code + 0 AS unit FROM axis
    WHERE coordinate_system_auth_name = 'EPSG' AND coordinate_system_order = 1;
CREATE TEMP VIEW units AS SELECT * FROM unit_of_measure WHERE auth_name = 'EPSG';
"""
GEOGRAPHIC = """
SELECT crs.code + 0, datum.code + 0, ellipsoid_code + 0, prime_meridian_code + 0, unit
FROM geodetic_crs AS crs
JOIN geodetic_datum AS datum ON (datum.auth_name, datum.code) = (datum_auth_name, datum_code)
JOIN first_axis ON system = coordinate_system_code
WHERE crs.auth_name = 'EPSG' AND type LIKE 'geographic%' AND crs.code + 0 < 32767 ORDER BY 1
"""
PROJECTED = """
SELECT code + 0, geodetic_crs_code + 0, conversion_code + 0, unit
FROM projected_crs JOIN first_axis ON system = coordinate_system_code
WHERE auth_name = 'EPSG' AND code + 0 < 32767 ORDER BY 1
"""
COMPOUND = """
SELECT code + 0, horiz_crs_code + 0, vertical_crs_code + 0, name
FROM compound_crs WHERE auth_name = 'EPSG' AND code + 0 < 32767 ORDER BY 1
"""
ELLIPSOIDS = """
SELECT ellipsoid.code + 0, semi_major_axis * conv_factor,
    coalesce(semi_minor_axis, semi_major_axis * (1 - 1 / inv_flattening)) * conv_factor
FROM ellipsoid JOIN units ON units.code = uom_code WHERE ellipsoid.auth_name = 'EPSG' ORDER BY 1
"""
LENGTHS = "SELECT code + 0, conv_factor FROM units WHERE type = 'length' ORDER BY 1"
# A unit without a size is a way to write degrees.
ANGLES = """
SELECT code + 0,
    coalesce(360 * (SELECT conv_factor FROM units WHERE code = 9102) / conv_factor, 360.0)
FROM units WHERE type = 'angle' ORDER BY 1
"""


def runs(rows: Iterable[Row], following: Callable[[Row], Row]) -> list[Row]:
    """Joins each row to the one that it follows from, and adds the last code after the first."""
    joined: list[Row] = []
    expected = None
    for row in rows:
        if row == expected:
            joined[-1] = (joined[-1][0], row[0], *joined[-1][2:])
        else:
            joined.append((row[0], *row))
        expected = following(row)
    return joined


def literal(value: float | str) -> str:
    if isinstance(value, str):
        return '"' + value.replace("\\", "\\\\").replace('"', '\\"') + '"'
    return repr(float(f"{value:.12g}") if isinstance(value, float) else value)


def table(name: str, meaning: str, rows: list[Row]) -> str:
    types = ", ".join(
        {int: "u16", float: "f64", str: "&str"}[type(value)] for value in rows[0]
    )
    lines = ["    "]
    for row in rows:
        text = f"({','.join(map(literal, row))}),"
        if lines[-1].strip() and len(lines[-1] + text) > LINE_WIDTH:
            lines.append("    ")
        lines[-1] += text
    head = [
        f"/// {meaning}",
        "#[rustfmt::skip]",
        f"pub(super) static {name}: &[({types})] = &[",
    ]
    return "\n".join([*head, *lines, "];\n"])


def main(path: Path) -> None:
    database = sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)
    database.executescript(VIEWS)

    def rows(query: str) -> list[Row]:
        return database.execute(query).fetchall()

    [(version,)] = rows("SELECT value FROM metadata WHERE key = 'EPSG.VERSION'")

    def write(file: str, *tables: str) -> None:
        notice = f"//! Written by `generate.py` from IOGP's EPSG dataset {version}. Do not edit.\n"
        Path(__file__).with_name(file).write_text(
            "\n".join([notice, *tables]), encoding="utf-8"
        )

    geographic = runs(rows(GEOGRAPHIC), lambda row: (row[0] + 1, *row[1:]))
    meaning = "The first and last code, datum, ellipsoid, prime meridian and unit."
    write("geographic.rs", table("GEOGRAPHIC", meaning, geographic))

    projected = runs(
        rows(PROJECTED), lambda row: (row[0] + 1, row[1], row[2] + 1, row[3])
    )
    meaning = "The first and last code, base, projection and unit. Projections count up with codes."
    write("projected.rs", table("PROJECTED", meaning, projected))

    meaning = "The code, the horizontal and the vertical part, and the name."
    write("compound.rs", table("COMPOUND", meaning, rows(COMPOUND)))

    write(
        "sizes.rs",
        table(
            "ELLIPSOIDS", "The code, and both semi-axes in metres.", rows(ELLIPSOIDS)
        ),
        table("LENGTHS", "The code of a unit, and its size in metres.", rows(LENGTHS)),
        table(
            "ANGLES", "The code of a unit, and how many make a turn.", rows(ANGLES)
        ).replace(
            "#[rustfmt::skip]", "#[rustfmt::skip]\n#[expect(clippy::approx_constant)]"
        ),
    )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
