"""Lactose's seven Voigt peaks, and the four measures that the paper takes from them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from assayd_models.arrays import Matrix, Vector, quotient
from assayd_models.preprocessing.savgol import SavitzkyGolay

CENTRES_CM1 = np.array([339.0, 354.0, 375.0, 396.0, 419.0, 439.0, 473.0])
_FREEDOM_CM1 = 9.0  # the third peak moves by 8 from one form to the other
_WIDTHS_CM1 = (0.5, 3.0, 15.0)  # least, first guess and most: Gaussian SD, Lorentzian half width
# A peak that is nearly absent has no position or width of its own, and would wander off with its
# neighbour's area. Moving either by 1 cm⁻¹ costs as much as this error at one point.
_TETHER = 0.02  # of the tallest band
_TOLERANCE = 1e-5


@dataclass(frozen=True)
class Peaks:
    """A spectrum a row, and a peak a column."""

    heights: Matrix
    areas: Matrix

    @classmethod
    def fit(cls, axis: Vector, values: Matrix) -> Self:
        smoothed = SavitzkyGolay(window=9, order=2).apply(axis, values)
        found = np.array([_fit_one(axis, row) for row in smoothed])
        return cls(found[:, 0], found[:, 1])


MEASURES: dict[str, Callable[[Peaks], Vector]] = {
    "peak-height": lambda peaks: peaks.heights[:, 5],
    "peak-area": lambda peaks: peaks.areas[:, 4] + peaks.areas[:, 5],
    "height-ratio": lambda peaks: quotient(peaks.heights[:, 6], peaks.heights[:, 5]),
    "area-ratio": lambda peaks: quotient(peaks.areas[:, 5], peaks.areas[:, 5] + peaks.areas[:, 6]),
}


def voigts(axis: Vector, parameters: Matrix) -> tuple[Vector, Matrix]:
    """The sum of peaks, and its derivative by each parameter.

    The rows of `parameters` are areas, centres, Gaussian SDs and Lorentzian half widths.
    """
    from scipy.special import wofz

    area, centre, sd, half_width = parameters[:, :, None]
    z = (axis - centre + 1j * half_width) / (sd * np.sqrt(2))
    w = wofz(z) / (sd * np.sqrt(2 * np.pi))
    dw = area * (np.sqrt(2) * 1j / (np.pi * sd) - 2 * z * w)
    by_centre, by_half_width = -dw.real / (sd * np.sqrt(2)), -dw.imag / (sd * np.sqrt(2))
    by_sd = -(dw * z + area * w).real / sd
    return (area * w.real).sum(axis=0), np.vstack([w.real, by_centre, by_sd, by_half_width])


def _fit_one(axis: Vector, values: Vector) -> tuple[Vector, Vector]:
    from scipy.optimize import least_squares
    from scipy.special import voigt_profile

    size = float(np.abs(values).max()) or 1.0
    target, ones = values / size, np.ones(CENTRES_CM1.size)
    least, usual, most = (width * ones for width in _WIDTHS_CM1)
    heights = np.maximum(np.interp(CENTRES_CM1, axis, target), 0.01)
    start = np.concatenate([heights / voigt_profile(0, usual, usual), CENTRES_CM1, usual, usual])
    low = np.concatenate([0 * ones, CENTRES_CM1 - _FREEDOM_CM1, least, least])
    high = np.concatenate([np.inf * ones, CENTRES_CM1 + _FREEDOM_CM1, most, most])
    tether = _TETHER * np.eye(start.size)[ones.size :]

    def residuals(flat: Vector) -> Vector:
        return np.append(voigts(axis, flat.reshape(4, -1))[0] - target, tether @ (flat - start))

    def jacobian(flat: Vector) -> Matrix:
        return np.vstack([voigts(axis, flat.reshape(4, -1))[1].T, tether])

    found = least_squares(residuals, start, jacobian, (low, high), ftol=_TOLERANCE, max_nfev=100)
    area, _, sd, half_width = found.x.reshape(4, -1)
    return size * area * voigt_profile(0, sd, half_width), size * area
