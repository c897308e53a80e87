"""A fraction's error bar: the scan's noise, the calibration's, and any further scatter."""

from itertools import product
from typing import Self

import numpy as np

from assayd_models.arrays import Matrix, Vector
from assayd_models.codec import Record
from assayd_models.quantify.fraction.curve import TwoStateCurve

_MULTIPLES = np.append(0, np.geomspace(1e-3, 10, 33))  # of the mean squared residual
_EVIDENCE = 2.0  # Akaike's price, in deviance, for each further source of scatter


class Uncertainty(Record, frozen=True):
    """Variances are of the amorphous form's share of the signal, unless said otherwise."""

    calibration: Matrix  # covariance of the two pure scores and the ratio's logarithm
    steady: float  # scatter that noise does not explain, alike at every fraction
    mixing: float  # of the fraction, over f(1 − f): the probe sees only so many grains

    @classmethod
    def fit(
        cls,
        curve: TwoStateCurve,
        scores: Vector,
        noise_sd: Vector,
        fractions: Vector,
        log_ratio_variance: float = 0.0,
    ) -> Self:
        """`log_ratio_variance` is for a ratio that was not fitted to mixtures."""
        shares = curve.share_at(fractions)
        slopes = curve.slope(shares)
        influence = _influence(shares, slopes**2)
        sources = np.array([noise_sd**2, np.ones(shares.size), _grains(fractions) / slopes**2])
        survives = (np.eye(shares.size) - _sensitivity(shares) @ influence) ** 2
        steady, mixing = _excess(curve.share(scores) - shares, sources @ survives.T)
        calibration = influence * (np.array([1, steady, mixing]) @ sources) @ influence.T
        calibration[2, 2] += log_ratio_variance
        return cls(calibration, steady, mixing)

    def sd(self, curve: TwoStateCurve, scores: Vector, noise_sd: Vector) -> Vector:
        shares = np.clip(curve.share(scores), 0, 1)
        sensitivity = _sensitivity(shares)
        calibration = np.einsum("ij,jk,ik->i", sensitivity, self.calibration, sensitivity)
        in_share = noise_sd**2 + self.steady + calibration
        mixing = self.mixing * _grains(curve.fraction(scores))
        return np.sqrt(curve.slope(shares) ** 2 * in_share + mixing)


def _grains(fractions: Vector) -> Vector:
    return np.maximum(fractions * (1 - fractions), 0)


def _sensitivity(shares: Vector) -> Matrix:
    """Of a share, to each of the curve's three constants."""
    return np.column_stack([1 - shares, shares, shares * (1 - shares)])


def _influence(shares: Vector, weights: Vector) -> Matrix:
    """How an error in each training score moves each of the three constants."""
    sensitivity = _sensitivity(shares)
    ends = np.array([(shares == form) / np.sum(shares == form) for form in (0, 1)])
    pull = weights * sensitivity[:, 2]
    pull = pull / (pull @ sensitivity[:, 2] or 1.0)
    return np.vstack([ends, pull - pull @ sensitivity[:, :2] @ ends])


def _excess(residuals: Vector, sources: Matrix) -> tuple[float, float]:
    """The likeliest multiples of the second and third sources of variance, beside the first."""
    informative = sources[1] > 1e-9
    squares, (noise, steady, mixing) = residuals[informative] ** 2, sources[:, informative]
    if not squares.any():
        return 0.0, 0.0
    trials = np.array(list(product(_MULTIPLES, repeat=2))) * squares.mean()
    trials /= [steady.mean(), mixing.mean() or np.inf]
    variances = noise + trials @ np.array([steady, mixing]) + 1e-12 * squares.mean()
    deviance = (np.log(variances) + squares / variances).sum(axis=1)
    best = trials[(deviance + _EVIDENCE * (trials > 0).sum(axis=1)).argmin()]
    freedom = max(squares.size - 3, 3)
    widened = best * freedom / (freedom - 2)  # the variance of Student's t
    return float(widened[0]), float(widened[1])
