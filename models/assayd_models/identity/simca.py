"""A class model of one material: its principal plane, and how far good scans stray from it.

T² is the distance within the plane and Q the distance off it. They are joined as in DD-SIMCA
(Pomerantsev and Rodionova, J. Chemom. 28, 2014), but the limits are fitted to cross-validated
distances: a scan that helped to place the plane lies far closer to it than a new one will.
"""

from typing import Self

import msgspec
import numpy as np
from scipy.special import fdtrc, fdtri

from assayd_models.arrays import Indices, Matrix, Vector
from assayd_models.codec import Record
from assayd_models.errors import Refusal

_EXPLAINED_VARIANCE = 0.9
_HIGHEST_RANK = 3  # twenty scans cannot place more directions than this
_MOST_FOLDS = 40
_MANY_SCANS, _FOLDS_FOR_MANY = 100, 10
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
        few = len(values) <= values.shape[1]  # solve whichever problem is the smaller
        squares, vectors = np.linalg.eigh(centred @ centred.T if few else centred.T @ centred)
        squares, vectors = squares[::-1], vectors[:, ::-1]
        real = int((squares > max(1e-12 * squares[0], _ROUNDING * (centre @ centre))).sum())
        if rank is None:
            needed = np.searchsorted(np.cumsum(squares), _EXPLAINED_VARIANCE * squares.sum()) + 1
            rank = min(int(needed), _HIGHEST_RANK, max(real - 2, 1))
        kept = slice(0, min(rank, real))
        loadings = vectors[:, kept].T
        if few:
            loadings = loadings @ centred / np.sqrt(squares[kept])[:, None]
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
        return self.distances_of(*self.project(values))

    def distances_of(self, scores: Matrix, residuals: Matrix) -> tuple[Vector, Vector]:
        return scores**2 @ (1 / self.variances), np.vecdot(residuals, residuals)


class Simca(Record, frozen=True):
    plane: Plane
    t2_weight: float
    q_weight: float
    numerator_dof: float
    denominator_dof: float
    typical_q: float
    held_out: Vector  # the distance of each training scan from a model made without its group

    @classmethod
    def fit(cls, values: Matrix, groups: Indices) -> tuple[Self, Matrix]:
        """The model, and each scan's residual from a plane fitted without its group."""
        plane = Plane.fit(values)
        t2, q = np.empty((2, len(values)))
        residuals = np.empty_like(values)
        folds = groups % (_MOST_FOLDS if len(values) <= _MANY_SCANS else _FOLDS_FOR_MANY)
        for fold in np.unique(folds):
            out = folds == fold
            without = Plane.fit(values[~out], plane.rank)
            scores, residuals[out] = without.project(values[out])
            t2[out], q[out] = without.distances_of(scores, residuals[out])
        unexplained = q.mean() / (plane.centre @ plane.centre + q.mean())
        if t2.mean() <= _ROUNDING or unexplained <= _ROUNDING:
            raise Refusal(
                "the training spectra are copies of one another, so they do not show how good "
                "scans vary. Train on separate scans."
            )
        # Wrong materials lie off the plane, so Q keeps its say however steady T² happens to be.
        q_share = max(_dof(q) / (_dof(t2) + _dof(q)), 0.5)
        t2_weight, q_weight = (1 - q_share) / float(t2.mean()), q_share / float(q.mean())
        held_out = t2_weight * t2 + q_weight * q
        dofs = _tail(held_out, independent_scans(values, groups) - 1)
        return cls(plane, t2_weight, q_weight, *dofs, float(q.mean()), held_out), residuals

    @classmethod
    def fit_t2_alone(cls, values: Matrix) -> Self:
        """Hotelling's test, as in Bakeev and Chimenti. It is blind to all that is off the plane."""
        plane, n = Plane.fit(values), len(values)
        weight = n * (n - plane.rank) / (plane.rank * (n**2 - 1))
        t2, _ = plane.distances(values)
        return cls(plane, weight, 0.0, plane.rank, n - plane.rank, 0.0, weight * t2)

    def widened(self, factor: float, allowance: float) -> Self:
        """As if good scans scattered `factor` times as much, and by `allowance` more in Q."""
        q_weight = self.q_weight * self.typical_q / (factor * self.typical_q + allowance)
        return msgspec.structs.replace(self, t2_weight=self.t2_weight / factor, q_weight=q_weight)

    def distance(self, values: Matrix) -> Vector:
        """About 1 for a typical good scan."""
        return self.distance_of(*self.plane.project(values))

    def distance_of(self, scores: Matrix, residuals: Matrix) -> Vector:
        t2, q = self.plane.distances_of(scores, residuals)
        return self.t2_weight * t2 + self.q_weight * q

    def p_value(self, distance: Vector) -> Vector:
        """An F tail and not χ², because the scale of the distances is itself an estimate."""
        return np.asarray(fdtrc(self.numerator_dof, self.denominator_dof, distance))

    def limit(self, alpha: float) -> float:
        """The distance whose p-value is `alpha`."""
        return float(fdtri(self.numerator_dof, self.denominator_dof, 1 - alpha))


def _dof(distances: Vector) -> float:
    """Degrees of freedom of the scaled χ² with the same mean and variance."""
    variance = max(float(distances.var(ddof=1)), np.finfo(float).tiny)
    return float(np.clip(2 * float(distances.mean()) ** 2 / variance, *_DOF_RANGE))


def _tail(distances: Vector, freedom: float) -> tuple[float, float]:
    """The F distribution's two degrees of freedom, from distances that have `freedom` of their own.

    For Gaussian noise the second would be the first times `freedom`. Real scans have heavier
    tails, and a few distances can agree by luck, so the spread is padded and the second quartered.
    Both allowances were set so that α = 0.05 rejects 3 to 7% on each of seven sets of scans.
    """
    numerator = 2 / (2 / _dof(distances) + 4 / freedom**2)
    return numerator, max(numerator / 4, 1) * freedom


def independent_scans(values: Matrix, groups: Indices) -> float:
    """How many unrelated scans these are worth, given how alike a group's members are (Kish)."""
    sizes = np.bincount(groups)
    n, k = len(values), len(sizes)
    if k == n:
        return n
    means = np.array([values[groups == group].mean(axis=0) for group in range(k)])
    between = sizes @ ((means - values.mean(axis=0)) ** 2).sum(axis=1) / (k - 1)
    inside = ((values - means[groups]) ** 2).sum() / (n - k)
    likeness = (between - inside) / (between + (n / k - 1) * inside)
    return float(n / (1 + (n / k - 1) * np.clip(likeness, 0, 1)))
