"""Corrections to an ATR spectrum, and signs of a dirty or empty crystal."""

import numpy as np

from assayd_models.arrays import Matrix, Vector
from assayd_models.axes import within

_ANCHOR_CM1 = 1000.0
# Clear of water vapour, carbon dioxide, the diamond's own absorption and the noisy low end.
_CLEAR_CM1 = ((700.0, 1330.0), (2500.0, 3480.0))
_SMOOTHING_CM1 = 10.0


def depth_corrected(wavenumber_cm1: Vector, absorbance: Vector) -> Vector:
    """As if the beam reached equally far at every wavenumber. It does not move bands back."""
    return absorbance * wavenumber_cm1 / _ANCHOR_CM1


def gas_amounts(absorbance: Vector, gases: Matrix) -> Vector:
    """How much of each gas's spectrum to subtract.

    A gas's lines are far sharper than a solid's bands, so the right amounts leave the smoothest
    spectrum. Reweighting toward least absolute deviations keeps sharp bands from biasing them.
    """
    rough, lines = np.diff(absorbance, 2), np.diff(gases, 2).T
    weights = np.ones_like(rough)
    for _ in range(10):
        amounts = np.linalg.lstsq(lines * weights[:, None], rough * weights, rcond=None)[0]
        misfit = np.abs(rough - lines @ amounts)
        weights = 1 / np.sqrt(misfit + np.median(misfit) + 1e-12)
    return amounts


def extremes(wavenumber_cm1: Vector, absorbance: Vector) -> tuple[float, float]:
    """The tallest band over a straight baseline, and the deepest dip below both it and zero."""
    points = max(round(_SMOOTHING_CM1 * wavenumber_cm1.size / np.ptp(wavenumber_cm1)), 1)
    smooth = np.convolve(absorbance, np.full(min(points, absorbance.size), 1 / points), "same")
    clear = within(wavenumber_cm1, _CLEAR_CM1)
    if clear.sum() > 2:
        wavenumber_cm1, smooth = wavenumber_cm1[clear], smooth[clear]
    level = smooth - np.polynomial.Polynomial.fit(wavenumber_cm1, smooth, 1)(wavenumber_cm1)
    level -= np.median(level)
    return float(level.max()), float(max(-np.maximum(level, smooth).min(), 0))
