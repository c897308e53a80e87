"""Reading a table of spectra, or one spectrum as two columns of text."""

import csv
import gzip
import zlib
from pathlib import Path

import numpy as np

from assayd_drivers.files import agilent, envi
from assayd_drivers.files.contents import Contents
from assayd_drivers.files.image import Image
from assayd_drivers.files.pixels import as_cube
from assayd_drivers.files.source import Source
from assayd_drivers.files.text import decode_text
from assayd_models.errors import Refusal
from assayd_models.spectrum import Spectrum
from assayd_models.window import FEWEST_POINTS

_EXPOSURE_COLUMNS = ("exposure_ms", "integration_ms")


def open_image(path: Path) -> Image:
    """An image, to be read a block at a time. A table of pixels is read whole."""
    try:
        image = _image(Source(path))
    except (OSError, ValueError) as error:
        raise Refusal(f"{path} cannot be read: {error}.") from error
    if image:
        return image
    contents = read(path)
    return Image.of(as_cube(contents), contents.format)


def _image(source: Source) -> Image | None:
    if envi.is_header(source):
        return envi.open_header(source)
    if source.head.startswith(agilent.OLE_MAGIC):
        return agilent.open_described(source)
    tile = source.head.startswith(agilent.TILE_MAGIC)
    if tile and agilent.description_of(source.path):
        return agilent.open_tile(source)
    if b"\0" in source.head and (header := envi.header_of(source.path)):
        return envi.open_header(header, source.path)
    return agilent.open_tile(source) if tile else None


def read(path: Path) -> Contents:
    try:
        if image := _image(Source(path)):
            return Contents(image.format, (), image.block(), image.warnings, image.parts)
        data = path.read_bytes()
        text = decode_text(gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data)
        lines = [line for line in text.splitlines() if line.strip() and line[0] != "#"]
        rows = list(csv.reader(lines))
        if rows and len(rows[0]) >= FEWEST_POINTS:
            return Contents("table", _table(rows))
        return Contents("text", (_two_columns(lines),))
    except OSError as error:
        raise Refusal(f"{path} cannot be read: {error.strerror or error}.") from error
    except (ValueError, EOFError, zlib.error, csv.Error) as error:
        raise Refusal(f"{path} cannot be read: {error}.") from error


def _table(rows: list[list[str]]) -> tuple[Spectrum, ...]:
    header, *body = rows
    first = next((column for column, name in enumerate(header) if _is_number(name)), None)
    if first is None or not body:
        raise Refusal("a table needs axis values in its header, and a row for each spectrum")
    axis = np.array(header[first:], dtype=float)
    axis.flags.writeable = False
    spectra = []
    for row in body:
        labels = dict(zip(header[:first], row, strict=False))
        exposure = next((labels[name] for name in _EXPOSURE_COLUMNS if labels.get(name)), None)
        spectra.append(
            Spectrum(
                axis=axis,
                values=np.array([cell or "nan" for cell in row[first:]], dtype=float),
                exposure_ms=float(exposure) if exposure else None,
                labels=labels,
            )
        )
    return tuple(spectra)


def _two_columns(lines: list[str]) -> Spectrum:
    rows = [line.replace(",", " ").split() for line in lines]
    while rows and not (rows[0] and _is_number(rows[0][0])):
        del rows[0]
    if len(rows) < FEWEST_POINTS or any(len(row) != 2 for row in rows):
        raise Refusal("it is neither a table of spectra nor two columns of numbers")
    axis, values = np.array(rows, dtype=float).T
    return Spectrum(axis=axis, values=values)


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
