"""Partial least squares regression, with every rank up to the one asked for."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from assayd_models.arrays import Matrix, Vector
from assayd_models.codec import Record

_EXHAUSTED = 1e-12  # of the first factor's sum of squares


class Pls(Record, frozen=True):
    """Centred PLS2, equal to NIPALS run to convergence. Factors are rows."""

    mean_spectrum: Vector
    mean_amounts: Vector
    rotations: Matrix  # turn a centred spectrum into scores, whose training sums of squares are 1
    loadings: Matrix
    amount_loadings: Matrix

    @classmethod
    def fit(cls, spectra: Matrix, amounts: Matrix, rank: int) -> Self:
        """It has fewer than `rank` factors if the spectra hold no more."""
        x, y = spectra - spectra.mean(axis=0), amounts - amounts.mean(axis=0)
        rotations, loadings = np.empty((2, 0, x.shape[1]))
        amount_loadings = np.empty((0, y.shape[1]))
        covariance, least = y.T @ x, _EXHAUSTED * np.vdot(x, x)
        for _ in range(rank):
            weight = np.linalg.svd(covariance, full_matrices=False)[2][0]
            rotation = weight - (loadings @ weight) @ rotations
            scores = x @ rotation
            if scores @ scores <= least:
                break
            length = np.linalg.norm(scores)
            rotations = np.vstack([rotations, rotation / length])
            loadings = np.vstack([loadings, scores @ x / length])
            amount_loadings = np.vstack([amount_loadings, scores @ y / length])
            covariance = covariance - np.outer(amount_loadings[-1], loadings[-1])
        return cls(spectra.mean(axis=0), amounts.mean(axis=0), rotations, loadings, amount_loadings)

    @property
    def coefficients(self) -> Matrix:
        return self.amount_loadings.T @ self.rotations

    def scores(self, spectra: Matrix) -> Matrix:
        return (spectra - self.mean_spectrum) @ self.rotations.T

    def predict(self, spectra: Matrix) -> Matrix:
        return self.mean_amounts + self.scores(spectra) @ self.amount_loadings

    def rebuild(self, spectra: Matrix) -> Matrix:
        return self.mean_spectrum + self.scores(spectra) @ self.loadings


@dataclass(frozen=True)
class RankChoice:
    rank: int
    error: float  # root mean square, cross-validated


def choose_rank(
    spectra: Matrix, amounts: Matrix, held_out: Matrix, most: int, slack: float = 0.0
) -> RankChoice:
    """The least rank whose error is within `slack` of the best. `held_out` has a row a fold."""
    squares = np.zeros(most)
    for fold in held_out.astype(bool):
        model = Pls.fit(spectra[~fold], amounts[~fold], most)
        steps = model.scores(spectra[fold]).T[:, :, None] * model.amount_loadings[:, None]
        steps = np.pad(steps, [(0, most - len(steps)), (0, 0), (0, 0)])
        errors = model.mean_amounts + np.cumsum(steps, axis=0) - amounts[fold]
        squares += np.einsum("ijk,ijk->i", errors, errors)
    errors = np.sqrt(squares / (held_out.sum() * amounts.shape[1]))
    best = int(np.argmax(errors <= (1 + slack) * errors.min()))
    return RankChoice(best + 1, float(errors[best]))
