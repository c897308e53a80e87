"""A table with its axis down one column, and a spectrum in each of the others."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from assayd_drivers.files import unit_names
from assayd_drivers.files.assembly import is_axis, is_counter, spectra_on
from assayd_drivers.files.contents import Contents
from assayd_drivers.files.stated import recorded
from assayd_drivers.files.tables.block import Block
from assayd_drivers.files.tables.grid import Grid, NoSpectra, tidy
from assayd_drivers.files.tables.notation import Notation, is_missing, is_number
from assayd_models import units
from assayd_models.arrays import Vector
from assayd_models.errors import Refusal
from assayd_models.spectrum import Spectrum
from assayd_models.window import FEWEST_POINTS

_AXIS = re.compile(r"(?i)^\W*(x|axis|wave|wn|angle|pos\b.*|(raman.?)?shift.*|wave.?length.*)$")
_INDEX = re.compile(r"(?i)(|index|no\.?|n|id|pixels?|points?|channel|unnamed: 0)")
_UNCERTAINTY = re.compile(r"(?i)(y.?)?(e\.?s\.?d\.?|sigma|σ|sd|err|error|uncertainty)( ?[(\[].*)?")
_WORKING = re.compile(r"(?i)(dark|raw|reference|background|sample signal)\b")
_PEAK_LIST = re.compile(r"(?i)\b(peaks?|fwhm|d.spacing|hkl)\b")
_NOT_A_SPECTRUM = "it looks like a list of peaks, and not a spectrum. Export the spectrum itself"
_THIRD_COLUMN = (
    "its third column is taken as the uncertainty. For a spectrum, give --layout columns"
)


@dataclass(frozen=True, eq=False)
class _Column:
    place: int
    name: str  # its heading, with the unit if that is on a row of its own
    values: Vector

    @property
    def measured(self) -> Vector:
        return self.values[np.isfinite(self.values)]

    @property
    def rank(self) -> int:
        """How well its name suits an axis; 0 for not at all."""
        stated = unit_names.x_stated(self.name)
        if stated.get("x_unit") == units.POINTS or not stated:
            return 2 if names_axis(self.name) and len(self.name) > 1 and not stated else 0
        return 4 if "technique" in stated else 3 if stated["x_unit"] == units.WAVENUMBER else 2


def names_axis(heading: str) -> bool:
    return bool(unit_names.x_stated(heading) or _AXIS.match(heading))


def read_columns(grid: Grid, block: Block, *, uncertain: bool = False) -> Contents:
    """`uncertain` says that a third column is known to be the uncertainty."""
    if len(block.rows) < FEWEST_POINTS:
        raise NoSpectra(
            f"it has only {len(block.rows)} rows of numbers: a list of peaks, or a file cut short. "
            f"A spectrum needs {FEWEST_POINTS}"
        )
    numbers = grid.numbers(block.rows, block.numeric, block.width)
    names = _names(block)
    columns = [_Column(c, names[c], y) for c, y in zip(block.numeric, numbers.T, strict=True)]
    _require_plain_commas(grid, block)
    x, *others = _from_axis(columns)
    warnings: tuple[str, ...] = ()
    if len(others) == 2 and grid.hints.layout is None:
        if not uncertain and (uncertain := _is_uncertainty(*others)):
            warnings = (_THIRD_COLUMN,)
        others = others[:1] if uncertain else others
    if not is_axis(x.measured) and x.place > 0:
        return Contents("table", tuple(_stacked(grid, block, x, others)))
    spectra = tuple(s for axis, ys in _groups(x, others) for s in _spectra(grid, block, axis, ys))
    return Contents("xy" if len(spectra) == 1 else "table", spectra, warnings=warnings)


def _names(block: Block) -> list[str]:
    """From the last rows of headings that are all words."""
    worded = [row for row in block.headings[-2:] if not any(map(is_number, row[1:]))]
    if block.headings and block.headings[-1] not in worded:
        return [block.headings[-1][0] if block.width > 2 else ""] + [""] * (block.width - 1)
    if len(worded) == 2 and all(re.fullmatch(r"[\[(].*|\S{0,6}", cell) for cell in worded[1]):
        above, below = worded
        if names_axis(above[0]) or names_axis(above[1]):
            return [f"{name} {unit}".strip() for name, unit in zip(above, below, strict=True)]
    return worded[-1] if worded else [""] * block.width


def _require_plain_commas(grid: Grid, block: Block) -> None:
    """Some programs separate with commas even where the decimal mark is a comma."""
    headless = not block.headings and block.width in (3, 4)
    if not (grid.is_text and grid.delimiter == "," and headless) or grid.hints.layout:
        return
    text = "\n".join(str(grid.rows[index]) for index in block.rows)
    if "." not in text and (re.search(r",0\d|,-0,", text) or block.width == 4):
        raise Refusal(
            "its commas may be decimal marks as well as separators. Export it with semicolons, "
            "or give --layout columns if every cell is a whole number"
        )


def _from_axis(columns: list[_Column]) -> list[_Column]:
    """The axis, and then the columns that may be spectra."""
    if len(columns) < 2:
        raise NoSpectra("it has only one column of numbers, and a spectrum needs an axis too")
    if _PEAK_LIST.search(columns[0].name):
        raise NoSpectra(_NOT_A_SPECTRUM)
    x = max(columns, key=lambda column: column.rank * _may_be_axis(column))
    if not x.rank and len(columns) > 2 and _INDEX.fullmatch(x.name) and is_counter(x.values):
        x = columns[1] if is_axis(columns[1].measured) else x
    if len(columns) == 2 and not _may_be_axis(x) and _is_even(columns[1].values):
        x = columns[1]
    before, after = columns[: columns.index(x)], columns[columns.index(x) + 1 :]
    if after or len(before) > 1:  # an index, another axis or a label may stand before it
        varied = (one for one in before if np.unique(one.measured).size > 1)
        before = [one for one in varied if is_axis(x.measured) and not _may_be_axis(one)]
    return [x, *before, *after]


def _may_be_axis(column: _Column) -> bool:
    steps = np.diff(column.measured)
    return bool(max((steps >= 0).sum(), (steps <= 0).sum()) >= 0.85 * steps.size and steps.any())


def _is_even(numbers: Vector) -> bool:
    steps = np.diff(numbers)
    return bool(np.ptp(steps) < 0.1 * np.abs(steps).min())


def _is_uncertainty(second: _Column, third: _Column) -> bool:
    """A standard deviation is small beside its count, and grows about as its square root."""
    counts, spread = np.abs(second.measured), third.measured
    if third.name.lower() not in ("", "e") or not (counts.size and spread.size):
        return False
    usual_count, usual_spread = np.median(counts), np.median(spread)
    small = spread.min() >= 0 and 0 < usual_spread < 0.5 * usual_count
    return bool(small and spread.max() / usual_spread <= (counts.max() / usual_count) ** 0.75)


def _groups(x: _Column, others: list[_Column]) -> list[tuple[_Column, list[_Column]]]:
    """Each axis with its spectra. Some programs repeat the axis before every spectrum."""
    groups: list[tuple[_Column, list[_Column]]] = [(x, [])]
    paired = len(others) > 2 and len(others) % 2 and all(is_axis(c.measured) for c in others[1::2])
    for number, column in enumerate(others):
        again = (
            paired
            and number % 2
            and (column.rank or column.name in ("", x.name) or names_axis(column.name))
        )
        if again or (np.array_equal(column.values, x.values) and number < len(others) - 1):
            groups.append((column, []))
        elif not (column.rank and is_axis(column.measured)):
            groups[-1][1].append(column)
    return [(axis, _wanted(columns)) for axis, columns in groups if columns]


def _wanted(columns: list[_Column]) -> list[_Column]:
    """Without uncertainties, or the readings that a result beside them was worked out from."""
    columns = [c for c in columns if not _UNCERTAINTY.fullmatch(c.name)] or columns
    results = [column for column in columns if not _WORKING.match(column.name)]
    stated = any(len(c.name) > 1 and unit_names.y_unit(c.name) for c in results)
    return results if stated else columns


def _spectra(grid: Grid, block: Block, x: _Column, ys: list[_Column]) -> tuple[Spectrum, ...]:
    values, placed = np.array([column.values for column in ys]), np.isfinite(x.values)
    if np.isfinite(values[:, ~placed]).any():
        raise Refusal("some of its values have no position on the axis")
    _require_spectrum(x.values[placed])
    notation = grid.notation(grid[index] for index in block.rows)
    each = [_described(block, x, column, notation, alone=len(ys) == 1) for column in ys]
    return spectra_on(x.values[placed], values[:, placed], unit_names.x_stated(x.name), each)


def _described(
    block: Block, x: _Column, column: _Column, notation: Notation, *, alone: bool
) -> dict[str, Any]:
    """A row of headings is a label, named by its cell above the axis."""
    labels: dict[str, str] = {}
    for row in block.headings:
        name = "name" if names_axis(row[x.place]) or not row[x.place] else row[x.place]
        if not all(map(is_missing, row[: x.place] + row[x.place + 1 :])):
            labels.setdefault(name, notation.label(row[column.place]))
    y_unit = unit_names.y_unit(column.name) if len(column.name) > 1 or (alone and x.rank) else None
    return {"y_unit": y_unit, "labels": labels} | recorded(labels)


def _stacked(grid: Grid, block: Block, x: _Column, others: list[_Column]) -> Iterator[Spectrum]:
    """Spectra one below another, told apart by the columns before the axis."""
    if len(others) != 1:
        raise Refusal("a table with spectra one below another needs one column of values")
    names = [name or f"column {n}" for n, name in enumerate(_names(block)[: x.place], start=1)]
    stated = unit_names.x_stated(x.name) | {"y_unit": unit_names.y_unit(others[0].name)}
    keys = [grid[index][: x.place] for index in block.rows]
    for key, group in groupby(range(len(keys)), keys.__getitem__):
        rows, labels = list(group), dict(zip(names, map(tidy, key), strict=True))
        _require_spectrum(x.values[rows])
        own = recorded(labels) | {"labels": labels}
        yield from spectra_on(x.values[rows], others[0].values[None, rows], stated | own)


def _require_spectrum(axis: Vector) -> None:
    if axis.size < FEWEST_POINTS or not is_axis(axis):
        raise NoSpectra(
            "it has no axis: neither its first column nor its first row of numbers runs one way"
        )
    steps = np.diff(np.unique(axis))
    # An instrument's steps change slowly. The gaps between peaks do not.
    erratic = steps.max() > 3 * steps.min() and np.median(np.abs(np.diff(np.log(steps)))) > 0.25
    if axis.size < 200 and erratic:
        raise NoSpectra(_NOT_A_SPECTRUM)
