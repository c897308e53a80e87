"""A table with one spectrum a row: label columns, and columns headed by the axis."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import msgspec
import numpy as np

from assayd_drivers.files import limits, unit_names
from assayd_drivers.files.assembly import is_axis, spectra_on
from assayd_drivers.files.contents import Contents
from assayd_drivers.files.stated import recorded
from assayd_drivers.files.tables.grid import Grid, tidy
from assayd_drivers.files.tables.notation import Notation, is_number
from assayd_models.arrays import Vector
from assayd_models.errors import Refusal
from assayd_models.window import FEWEST_POINTS

_FLOATS = msgspec.json.Decoder(list[float])
_MOST_TITLE_LINES = 1000
# R puts an X before a heading that is a number, and people add the unit.
_DRESSED = re.compile(r"[Xx]?([-+.,\deE]+) ?(cm-1|cm⁻¹|1/cm|nm|°)?")


@dataclass(frozen=True)
class Header:
    index: int
    cells: list[str]
    span: slice  # the columns of the axis
    axis: Vector
    notation: Notation
    stated: dict[str, Any]

    @property
    def label_columns(self) -> list[int]:
        return [*range(self.span.start), *range(self.span.stop, len(self.cells))]


def find_header(grid: Grid) -> Header | None:
    """The first row that has enough numbers to be one, if they are an axis."""
    for index in range(min(len(grid) - 1, _MOST_TITLE_LINES)):
        if len(grid[index]) < FEWEST_POINTS:
            continue
        limits.require_shape(1, len(grid[index]))
        cells = grid.words(index)
        cells = _uncommented(cells, grid.delimiter) if cells else cells
        bare, unit = _undressed(cells)
        numeric = [column for column, cell in enumerate(bare) if is_number(cell)]
        if len(numeric) < FEWEST_POINTS or (
            grid.is_comment(index)
            and grid.is_comment(index + 1)
            and len(grid[index + 1]) < len(cells)
        ):
            continue
        span = slice(numeric[0], numeric[-1] + 1)
        if 2 * len(numeric) < span.stop - span.start:
            continue
        body = (grid[row][span] for row in range(index + 1, len(grid)))
        notation = grid.notation(_with_first(bare[span], body))
        axis = notation.numbers([bare[column] for column in numeric])
        if not is_axis(axis):
            return None
        if stray := next((c for c in range(span.start, span.stop) if not is_number(bare[c])), None):
            raise grid.fault(
                index, f"the heading {cells[stray][:30]!r} among the axis is no number"
            )
        return Header(index, cells, span, axis, notation, unit_names.x_stated(unit))
    return None


def read_rows(grid: Grid, header: Header) -> Contents:
    columns = header.label_columns
    names = _label_names([header.cells[column] for column in columns])
    indices, warnings = _body(grid, header)
    limits.require_shape(len(indices), header.axis.size)
    rows, each = [], []
    for index in indices:
        cells, values = _plain_row(grid, header, index) or _any_row(grid, header, index)
        rows.append(values)
        texts = (header.notation.label(tidy(cells[column])) for column in columns)
        labels = dict(zip(names, texts, strict=True))
        each.append(recorded(labels) | {"labels": labels})
    # LabSpec heads a map's two coordinates, or a series' one, with nothing.
    labspec = grid.delimiter == "\t" and names == ["y", "x"] and not header.cells[0]
    spectra = spectra_on(header.axis, np.array(rows), header.stated, each)
    return Contents("labspec" if labspec else "table", spectra, warnings=warnings)


def _plain_row(grid: Grid, header: Header, index: int) -> tuple[list[str], Vector] | None:
    """Most rows' values are valid JSON, which is parsed several times as fast as cell by cell."""
    line, delimiter, first = grid.rows[index], grid.delimiter, header.span.start
    if not isinstance(line, str) or delimiter is None or header.span.stop < len(header.cells):
        return None
    *cells, rest = line.split(delimiter, first)
    if delimiter != "," and ("," if header.notation.decimal == "." else ".") in rest:
        return None
    if '"' in line or len(cells) != first or (delimiter == header.notation.decimal):
        return None
    rest = rest if delimiter == "," else rest.replace(",", ".").replace(delimiter, ",")
    before, after = len(rest) - len(rest.lstrip(",")), len(rest) - len(rest.rstrip(","))
    try:
        numbers = _FLOATS.decode(f"[{rest.strip(',')}]")
    except msgspec.DecodeError:
        return None
    if not numbers or before + len(numbers) + after != header.axis.size:
        return None
    values = np.full(header.axis.size, np.nan)
    values[before : before + len(numbers)] = numbers
    return cells, values


def _any_row(grid: Grid, header: Header, index: int) -> tuple[list[str], Vector]:
    cells = grid.cells(index, len(header.cells))
    try:
        return cells, header.notation.numbers(cells[header.span])
    except Refusal as refusal:
        raise grid.fault(index, refusal) from None


def _body(grid: Grid, header: Header) -> tuple[list[int], tuple[str, ...]]:
    """The rows of spectra, leaving out comments, the header again, and a closing remark."""
    indices = [
        index
        for index in range(header.index + 1, len(grid))
        if not (header.label_columns and grid.rows[index] == grid.rows[header.index])
        and not (grid.is_comment(index) and len(grid.words(index)) < FEWEST_POINTS)
    ]
    warnings = []
    while indices and len(grid[indices[-1]]) == 1 and " " in grid[indices[-1]][0]:
        warnings.append(
            f"line {grid.line_numbers[indices.pop()]} is not a spectrum, and is ignored"
        )
    return indices, tuple(warnings[::-1])


def _with_first(first: list[str], rest: Iterator[list[str]]) -> Iterator[list[str]]:
    """The header goes with the first row, as a spreadsheet may write the two differently."""
    yield first + next(rest, [])
    yield from rest


def _uncommented(cells: list[str], delimiter: str | None) -> list[str]:
    """NumPy writes its header as a comment."""
    if cells[0] == "#":
        return cells if delimiter else cells[1:]
    return [cells[0].removeprefix("#").lstrip(), *cells[1:]]


def _undressed(cells: list[str]) -> tuple[list[str], str | None]:
    """The headings as bare numbers, if they are dressed up, and their unit."""
    if sum(map(is_number, cells)) >= FEWEST_POINTS:
        return cells, None
    matches = [_DRESSED.fullmatch(cell) for cell in cells]
    unit = next((match[2] for match in matches if match), None)
    return [match[1] if match else cell for match, cell in zip(matches, cells, strict=True)], unit


def _label_names(headings: list[str]) -> list[str]:
    if headings == ["", ""]:
        return ["y", "x"]
    names = [heading or f"column {number}" for number, heading in enumerate(headings, start=1)]
    counts = Counter(name.casefold() for name in names)
    if twice := next((name for name in names if counts[name.casefold()] > 1), None):
        raise Refusal(f"two label columns are named {twice[:30]!r}. Rename one")
    return names
