"""metadata.md: each section, as something that JSON can hold."""

from __future__ import annotations

import math

from .notation import require, unpack


def read_doubles(data: bytes) -> list[float | str]:
    """JSON has no NaN or infinity, so they become "nan", "inf" and "-inf"."""
    numbers = unpack(f"{len(data) // 8}d", data)
    return [number if math.isfinite(number) else str(number) for number in numbers]


def read_text(data: bytes) -> str:
    return data.decode(errors="backslashreplace")


def read_tone(data: bytes) -> object:
    require(len(data) == 8, "tone-length")
    max_value, flags, colour_key = unpack("IHH", data)
    require(flags < 8 and (flags & 2 != 0 or colour_key == 0), "tone-reserved")
    return {
        "max_value": max_value or None,
        "min_is_white": bool(flags & 1),
        "colour_key": colour_key if flags & 2 else None,
        "colour_map_by_256": bool(flags & 4),
    }


def read_palette(data: bytes) -> object:
    require(len(data) >= 9, "palette-length")
    entries, stored, channels = unpack("IIB", data)
    require(1 <= entries <= 65536, "palette-entries")
    require(channels in (0, 2, 3, 4), "palette-channels")
    rgb, alphas = data[9 : 9 + 3 * stored], data[9 + 3 * stored :]
    require(len(rgb) == 3 * stored, "palette-length")
    require(max(stored, len(alphas)) <= entries, "palette-length")
    rgb, alphas = rgb.ljust(3 * entries, b"\0"), alphas.ljust(entries, b"\xff")
    colours = [[*rgb[3 * v : 3 * v + 3], alphas[v]] for v in range(entries)]
    return {"channels": channels, "colours": colours}


def read_nodata(data: bytes) -> object:
    require(len(data) == 8, "nodata-length")
    return read_doubles(data)[0]


def read_resolution(data: bytes) -> object:
    require(len(data) == 17, "resolution-length")
    columns, rows, unit = unpack("ddB", data)
    require(unit <= 3, "resolution-unit")
    require(0 < columns < math.inf and 0 < rows < math.inf, "resolution-range")
    units = [None, "inch", "centimetre", "metre"]
    return {"columns": columns, "rows": rows, "unit": units[unit]}


def read_transform(data: bytes) -> object:
    require(len(data) == 48, "transform-length")
    require(all(map(math.isfinite, unpack("6d", data))), "transform-finite")
    return read_doubles(data)


def read_control_points(data: bytes) -> object:
    require(len(data) > 0 and len(data) % 48 == 0, "control-points-length")
    return [read_doubles(data[at : at + 48]) for at in range(0, len(data), 48)]


def read_crs(data: bytes) -> object:
    require(len(data) >= 8, "crs-length")
    shorts, doubles = unpack("II", data)
    doubles_at = 8 + 2 * shorts
    text_at = doubles_at + 8 * doubles
    require(len(data) >= text_at, "crs-length")
    require(shorts >= 4, "crs-header")
    return {
        "shorts": unpack(f"{shorts}H", data, 8),
        "doubles": read_doubles(data[doubles_at:text_at]),
        "text": read_text(data[text_at:]),
    }


def read_names(data: bytes) -> object:
    names: dict[int, str] = {}
    at = 0
    while at < len(data) or not names:
        require(at + 12 <= len(data), "names-length")
        value, size = unpack("qI", data, at)
        name = data[at + 12 : at + 12 + size]
        require(len(name) == size, "names-length")
        require(not names or next(reversed(names)) < value, "names-order")
        names[value] = name.decode(errors="replace")
        require(size > 0 and names[value].encode() == name, "names-text")
        at += 12 + size
    return names


def read_premultiplied(data: bytes) -> object:
    require(len(data) % 3 == 0 and 1 <= len(data) // 3 <= 65536, "premultiplied-length")
    return [list(data[at : at + 3]) for at in range(0, len(data), 3)]


def read_int64_nodata(data: bytes) -> object:
    require(len(data) == 8, "nodata-length")
    return unpack("q", data)[0]


def read_uint64_nodata(data: bytes) -> object:
    require(len(data) == 8, "nodata-length")
    (number,) = unpack("Q", data)
    require(number >= 2**63, "nodata-range")
    return number


METADATA = {
    b"TONE": read_tone,
    b"PALT": read_palette,
    b"NODA": read_nodata,
    b"RESO": read_resolution,
    b"XFRM": read_transform,
    b"GCPS": read_control_points,
    b"GKEY": read_crs,
    b"GDAL": read_text,
    b"NAME": read_names,
    b"PREM": read_premultiplied,
    b"NODI": read_int64_nodata,
    b"NODU": read_uint64_nodata,
}


def read_metadata(sections: dict[bytes, bytes]) -> dict[str, object]:
    present = [tag for tag in METADATA if tag in sections]
    return {tag.decode(): METADATA[tag](sections[tag]) for tag in present}
