"""What a preprocessing step is."""

from collections.abc import Callable
from typing import Self

import numpy as np

from assayd_models.arrays import Matrix, Vector
from assayd_models.axes import segments
from assayd_models.codec import Record


class Step(Record, frozen=True, tag_field="step"):
    """A transform of spectra, one a row, on a rising axis. It never changes its input."""

    def fit(self, axis: Vector, values: Matrix) -> Self:
        """This step with whatever it learns from the training spectra."""
        return self

    def output_axis(self, axis: Vector) -> Vector:
        return axis

    def apply(self, axis: Vector, values: Matrix) -> Matrix:
        raise NotImplementedError


def by_segment(
    transform: Callable[[Vector, Matrix], Matrix], axis: Vector, values: Matrix
) -> Matrix:
    """Treat each region alone, so that no filter or baseline reaches across a cut."""
    parts = [transform(axis[part], values[:, part]) for part in segments(axis)]
    return parts[0] if len(parts) == 1 else np.hstack(parts)


def polynomials(axis: Vector, order: int) -> Matrix:
    """Legendre polynomials over the axis, one a row, from the constant up to `order`."""
    scaled = 2 * (axis - axis[0]) / (axis[-1] - axis[0]) - 1
    return np.asarray(np.polynomial.legendre.legvander(scaled, order).T, dtype=float)
