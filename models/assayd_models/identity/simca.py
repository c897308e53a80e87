"""A class model of one material: its principal plane, and how far good scans stray from it.

T² is the distance within the plane and Q the distance off it. They are joined as in DD-SIMCA
(Pomerantsev and Rodionova, J. Chemom. 28, 2014), but the limits are fitted to cross-validated
distances: a scan that helped to place the plane lies far closer to it than a new one will.
"""

from typing import Self

import numpy as np
from scipy.special import fdtrc

from assayd_models.arrays import Indices, Matrix, Vector
from assayd_models.codec import Record
from assayd_models.errors import Refusal

_EXPLAINED_VARIANCE = 0.9
_HIGHEST_RANK = 3  # twenty scans cannot place more directions than this
_MOST_FOLDS = 40
_DOF_RANGE = (1.0, 250.0)
_ROUNDING = 1e-20  # of a spectrum's squared length: variance below this is not real


class Plane(Record, frozen=True):
    centre: Vector
    loadings: Matrix
    variances: Vector

    @classmethod
    def fit(cls, values: Matrix, rank: int | None = None) -> Self:
        centre = values.mean(axis=0)
        centred = values - centre
        # Spectra are fewer than their points, so this is much the smaller problem.
        squares, vectors = np.linalg.eigh(centred @ centred.T)
        squares, vectors = squares[::-1], vectors[:, ::-1]
        real = int((squares > max(1e-12 * squares[0], _ROUNDING * (centre @ centre))).sum())
        if rank is None:
            needed = np.searchsorted(np.cumsum(squares), _EXPLAINED_VARIANCE * squares.sum()) + 1
            rank = min(int(needed), _HIGHEST_RANK, max(real - 2, 1))
        kept = slice(0, min(rank, real))
        loadings = vectors[:, kept].T @ centred / np.sqrt(squares[kept])[:, None]
        return cls(centre, loadings, squares[kept] / (len(values) - 1))

    @property
    def rank(self) -> int:
        return len(self.variances)

    def project(self, values: Matrix) -> tuple[Matrix, Matrix]:
        """Scores and residuals."""
        centred = values - self.centre
        scores = centred @ self.loadings.T
        return scores, centred - scores @ self.loadings

    def distances(self, values: Matrix) -> tuple[Vector, Vector]:
        """T² and Q."""
        scores, residuals = self.project(values)
        return scores**2 @ (1 / self.variances), np.einsum("ij,ij->i", residuals, residuals)


class Simca(Record, frozen=True):
    plane: Plane
    t2_weight: float
    q_weight: float
    numerator_dof: float
    denominator_dof: float
    held_out: Vector  # the distance of each training scan from a model made without its group

    @classmethod
    def fit(cls, values: Matrix, groups: Indices) -> Self:
        """`groups` numbers the lots, days or operators, which are left out whole."""
        plane = Plane.fit(values)
        t2, q = np.empty((2, len(values)))
        folds = groups % _MOST_FOLDS
        for fold in np.unique(folds):
            out = folds == fold
            t2[out], q[out] = Plane.fit(values[~out], plane.rank).distances(values[out])
        if min(t2.mean(), q.mean() / (plane.centre @ plane.centre + q.mean())) <= _ROUNDING:
            raise Refusal(
                "the training spectra are copies of one another, so they do not show how good "
                "scans vary. Train on separate scans."
            )
        t2_dof, q_dof = _dof(t2), _dof(q)
        t2_weight = t2_dof / (t2_dof + q_dof) / float(t2.mean())
        q_weight = q_dof / (t2_dof + q_dof) / float(q.mean())
        held_out = t2_weight * t2 + q_weight * q
        independent = _independent_scans(np.log(held_out + _ROUNDING), groups)
        return cls(plane, t2_weight, q_weight, _dof(held_out), 2 * (independent - 1), held_out)

    @classmethod
    def fit_t2_alone(cls, values: Matrix) -> Self:
        """Hotelling's test, as in Bakeev and Chimenti. It is blind to all that is off the plane."""
        plane, n = Plane.fit(values), len(values)
        weight = n * (n - plane.rank) / (plane.rank * (n**2 - 1))
        t2, _ = plane.distances(values)
        return cls(plane, weight, 0.0, plane.rank, n - plane.rank, weight * t2)

    def distance(self, values: Matrix) -> Vector:
        """About 1 for a typical good scan."""
        t2, q = self.plane.distances(values)
        return self.t2_weight * t2 + self.q_weight * q

    def p_value(self, distance: Vector) -> Vector:
        """An F tail and not χ², because the scale of the distances is itself an estimate."""
        return np.asarray(fdtrc(self.numerator_dof, self.denominator_dof, distance))


def _dof(distances: Vector) -> float:
    """Degrees of freedom of the scaled χ² with the same mean and variance."""
    variance = max(float(distances.var(ddof=1)), np.finfo(float).tiny)
    return float(np.clip(2 * float(distances.mean()) ** 2 / variance, *_DOF_RANGE))


def _independent_scans(values: Vector, groups: Indices) -> float:
    """How many unrelated scans these are worth, given how alike a group's members are (Kish)."""
    sizes = np.bincount(groups)
    n, k = len(values), len(sizes)
    if k == n:
        return n
    means = np.bincount(groups, values) / sizes
    between = sizes @ (means - values.mean()) ** 2 / (k - 1)
    inside = ((values - means[groups]) ** 2).sum() / (n - k)
    likeness = (between - inside) / (between + (n / k - 1) * inside + _ROUNDING)
    return float(n / (1 + (n / k - 1) * np.clip(likeness, 0, 1)))
