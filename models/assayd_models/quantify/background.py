"""Backgrounds as linear terms of a fit, and the smoothing and noise that go with them."""

import numpy as np

from assayd_models.arrays import Array, Matrix, Vector
from assayd_models.axes import segments
from assayd_models.preprocessing.step import by_segment, polynomials

FWHM_PER_SD = 2.3548
_POINTS_PER_TERM = 4  # a background with more terms than this allows would swallow the bands
_SD_PER_MAD = 1.4826


def polynomial_terms(axis: Vector, order: int) -> Matrix:
    """Orthonormal rows that span a separate polynomial over each region."""
    parts = (axis[part] for part in segments(axis))
    return orthonormal(_side_by_side([_polynomial(part, order) for part in parts]))


def spline_terms(axis: Vector, spacing: float) -> Matrix:
    """Cubic B-splines over each region, with knots about `spacing` apart.

    A region shorter than half of that gets a straight line.
    """
    return _side_by_side([_spline(axis[part], spacing) for part in segments(axis)])


def orthonormal(rows: Matrix) -> Matrix:
    """Rows of unit length, at right angles, that span the same space."""
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    rows = rows / np.where(lengths > 0, lengths, 1.0)
    powers, directions = np.linalg.eigh(rows @ rows.T)
    kept = powers > 1e-10
    return (directions[:, kept] / np.sqrt(powers[kept])).T @ rows


def without(terms: Matrix, values: Array) -> Array:
    """What orthonormal `terms` cannot explain."""
    return values - (values @ terms.T) @ terms


def smooth(axis: Vector, values: Array, fwhm: float) -> Array:
    """A Gaussian blur of each region, `fwhm` wide in the axis's unit. It keeps areas."""

    def blur(part: Vector, rows: Matrix) -> Matrix:
        sd_points = fwhm / FWHM_PER_SD * (part.size - 1) / (np.ptp(part) or 1.0)
        half = min(int(3.5 * sd_points), part.size - 1)
        if half < 1:
            return rows
        kernel = np.exp(-0.5 * (np.arange(-half, half + 1) / sd_points) ** 2)
        # A point reflection continues a sloping background, where a mirror would put a cusp in it.
        padded = np.pad(rows, [(0, 0), (half, half)], mode="reflect", reflect_type="odd")
        return np.array([np.convolve(row, kernel / kernel.sum(), "valid") for row in padded])

    return by_segment(blur, axis, np.atleast_2d(values)).reshape(values.shape)


def white_noise(values: Array) -> Array:
    """Each row's SD from point to point, little moved by bands."""
    return _SD_PER_MAD * np.median(np.abs(np.diff(values, 3)), axis=-1) / np.sqrt(20)


def _polynomial(axis: Vector, order: int) -> Matrix:
    order = min(order, axis.size // _POINTS_PER_TERM - 1)
    return polynomials(axis, order) if order > 0 else np.ones((1, axis.size))


def _spline(axis: Vector, spacing: float) -> Matrix:
    pieces = min(round(np.ptp(axis) / spacing), axis.size // _POINTS_PER_TERM - 3)
    if pieces < 1:
        return _polynomial(axis, 1)
    along = (axis - axis[0]) / np.ptp(axis) * pieces
    distance = np.abs(along - np.arange(-1, pieces + 2)[:, None])
    return (np.maximum(2 - distance, 0) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3) / 6


def _side_by_side(blocks: list[Matrix]) -> Matrix:
    ends = np.cumsum([block.shape[1] for block in blocks])
    padded = (
        np.pad(block, [(0, 0), (end - block.shape[1], ends[-1] - end)])
        for block, end in zip(blocks, ends, strict=True)
    )
    return np.vstack(list(padded))
