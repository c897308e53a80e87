"""The files that imagers' programs write: ENVI for OPUS, and Resolutions Pro's own."""

import struct
from pathlib import Path

from assayd_models.arrays import Array, Vector

_TILE_HEADER_BYTES = 1020
_OLE_MAGIC = bytes.fromhex("d0cf11e0a1b11ae1")
_SPACING_AT = 2216  # the first point's index and the number of points follow, at 2228 and 2236


def write_envi(stem: Path, axis_cm1: Vector, values: Array, pixel_um: float) -> None:
    """From high wavenumber to low, as OPUS orders its points."""
    rows, columns, points = values.shape
    stem.with_suffix(".img").write_bytes(values[..., ::-1].astype("<f4").tobytes())
    keys = {
        "samples": columns,
        "lines": rows,
        "bands": points,
        "header offset": 0,
        "file type": "ENVI Standard",
        "data type": 4,
        "interleave": "bip",
        "byte order": 0,
        "pixel size": f"{{{pixel_um}, {pixel_um}, units=Micrometers}}",
        "z plot titles": "{Wavenumber, Absorbance}",
        "wavelength units": "Wavenumber",
        "wavelength": f"{{{', '.join(f'{at:.5f}' for at in axis_cm1[::-1])}}}",
    }
    lines = ["ENVI", *(f"{key} = {value}" for key, value in keys.items()), ""]
    stem.with_suffix(".hdr").write_text("\r\n".join(lines))


def write_tile(path: Path, values: Array) -> None:
    """Band after band, with the picture's bottom row first."""
    rows, columns, points = values.shape
    header = b"\0rG\0" + struct.pack("<5xH13xHH", points, columns, rows)
    bands = values[::-1].transpose(2, 0, 1).astype("<f4")
    path.write_bytes(header.ljust(_TILE_HEADER_BYTES, b"\0") + bands.tobytes())


def write_description(path: Path, axis_cm1: Vector, pixel_um: float) -> None:
    """Not a whole OLE document: the axis at its offsets, and the properties that readers seek."""
    spacing_cm1 = float(axis_cm1[1] - axis_cm1[0])
    lead = b"1.00" + _integers(1, 4, 8)
    axis = struct.pack("<d", spacing_cm1) + _integers(
        4, round(axis_cm1[0] / spacing_cm1), 4, axis_cm1.size
    )
    properties = [
        _number("Visible Pixel Size", 1.0),
        _number("FPA Pixel Size", pixel_um),
        _text("PixelAggregationSize")
        + _integers(4, 1, 4, 2, 4, 4, 4, 2, 4, 1)
        + _text("1")
        + _integers(4),
        _text("Rapid Stingray")
        + _integers(44)
        + _text("Time Stamp")
        + _text("simulated")
        + _text("Spectra")
        + _text("Data"),
    ]
    opening = _OLE_MAGIC.ljust(_SPACING_AT - len(lead), b"\0")
    path.write_bytes(opening + lead + axis + b"".join(properties) + bytes(64))


def write_plan(folder: Path, across: int, down: int) -> None:
    text = f"[GridInfo]\r\nIrCollectFilesX={across}\r\nIrCollectFilesY={down}\r\n"
    (folder / "IrMosaicInfo.cfg").write_text(text)


def _integers(*numbers: int) -> bytes:
    return struct.pack(f"<{len(numbers)}i", *numbers)


def _text(text: str) -> bytes:
    return _integers(len(text)) + text.encode()


def _number(name: str, value: float) -> bytes:
    kind = _integers(0, 2) + _text("PropType") + _integers(1, 1, 4, 0)
    return _text(name) + kind + _text("1.00") + _integers(1, 1, 8) + struct.pack("<d", value)
