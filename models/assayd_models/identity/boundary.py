"""Where a method draws the line: the class limit, and a guard against each close rival.

The class model alone must catch materials that nobody has scanned. But Q adds up a scan's
departures in every direction, so a known rival that differs in one small band can hide in it. A
guard looks along the one direction in which that rival lies, where good scans scatter far less.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np
from scipy.special import ndtr, ndtri

from assayd_models.arrays import Indices, Matrix, Vector, quotient
from assayd_models.codec import Record
from assayd_models.identity.rivals import Rival
from assayd_models.identity.simca import Simca, independent_scans

USUAL_ALPHA = 0.05
_LOWEST_ALPHA = 0.001
_GUARDED_ALPHA = 0.01
_MOST_REACH = 8.0  # times the distance of the farthest good scan
_CLOSE = 10.0  # a rival within this many times the limit's distance gets a guard
_HALF_WAY = 0.5
# Scans taken one after another understate how good material varies. So where the gap allows,
# the limit makes room for departures this small, as a share of the signal's energy (HQI 99.96).
_TOLERANCE = 4e-4
_TOLERANCE_OF_GAP = 4e-3
_LENT_SCANS = 3  # what the other materials' scatter counts for, beside this one's own
_MOST_LENT = 3.0
_FEWEST_TO_LEND = 6


class Neighbour(Record, frozen=True):
    material: str
    margin: float  # how many times as far as the limit its closest scan lies; under 1, it passes
    passed: float  # the share of its scans that would pass


class Boundary(Record, frozen=True):
    model: Simca
    alpha: float
    guarded: tuple[str, ...]  # the rivals that have guards
    guards: Matrix  # one a row. A residual's product with it is 1 at the limit.
    neighbours: tuple[Neighbour, ...]  # nearest first

    @classmethod
    def fit(
        cls, values: Matrix, groups: Indices, rivals: Sequence[Rival], alpha: float | None
    ) -> Self:
        """All values are preprocessed. With no `alpha`, the limit is put in the gap."""
        model, own_residuals = Simca.fit(values, groups)
        if alpha is None and rivals:
            model = model.widened(
                _borrowed_scatter(values, groups, rivals), _tolerance(model, rivals)
            )
        distances = [model.distance(rival.values) for rival in rivals]
        chosen = alpha or _alpha_in_gap(model, distances)
        guards: dict[str, Vector] = {}
        reaches: list[Vector] = []  # for each rival's scans: how far past its guard they lie
        for rival, distance in zip(rivals, distances, strict=True):
            reaches.append(np.zeros(len(distance)))
            close = distance.min() < _CLOSE * model.limit(chosen)
            if close and (found := _guard(model, own_residuals, rival)):
                guards[rival.name], reaches[-1] = found
        neighbours = _neighbours(rivals, distances, reaches, model.limit(chosen))
        if alpha is None and any(neighbour.passed for neighbour in neighbours):
            chosen = USUAL_ALPHA
            neighbours = _neighbours(rivals, distances, reaches, model.limit(chosen))
        matrix = np.array(list(guards.values())).reshape(len(guards), values.shape[1])
        return cls(model, chosen, tuple(guards), matrix, neighbours)

    @classmethod
    def fit_t2_alone(cls, values: Matrix, alpha: float | None) -> Self:
        unguarded = np.empty((0, values.shape[1]))
        return cls(Simca.fit_t2_alone(values), alpha or USUAL_ALPHA, (), unguarded, ())

    def p_values(self, values: Matrix) -> Vector:
        """The class model's, or a guard's if that is lower. A guard's is α at its limit."""
        scores, residuals = self.model.plane.project(values)
        p_values = self.model.p_value(self.model.distance_of(scores, residuals))
        if self.guarded:
            reach = (residuals @ self.guards.T).max(axis=1)
            p_values = np.minimum(p_values, 2 * ndtr(reach * ndtri(self.alpha / 2)))
        return p_values


def _borrowed_scatter(values: Matrix, groups: Indices, rivals: Sequence[Rival]) -> float:
    """A few groups can agree by luck. If so, lean toward the scatter of the other materials."""
    theirs = [_scatter(rival.values) for rival in rivals if len(rival.values) >= _FEWEST_TO_LEND]
    if not theirs:
        return 1.0
    trust = _LENT_SCANS / (_LENT_SCANS + independent_scans(values, groups) - 1)
    return float(np.clip(1 + trust * (np.median(theirs) / _scatter(values) - 1), 1, _MOST_LENT))


def _scatter(values: Matrix) -> float:
    return float(values.var(axis=0, ddof=1).sum() / (values**2).mean(axis=0).sum())


def _tolerance(model: Simca, rivals: Sequence[Rival]) -> float:
    plane = model.plane
    gap = min(plane.distances(rival.values)[1].min() for rival in rivals)
    return min(float(_TOLERANCE * plane.centre @ plane.centre), float(_TOLERANCE_OF_GAP * gap))


def _alpha_in_gap(model: Simca, distances: Sequence[Vector]) -> float:
    """Midway, on a log scale, between the farthest good scan and the nearest rival's."""
    if not distances:
        return USUAL_ALPHA
    farthest = model.held_out.max()
    midway = np.sqrt(farthest * min(distance.min() for distance in distances))
    # A close rival has its guard, and need not squeeze the limit. But a tail fitted to a few
    # groups can reach far enough to take in materials that nobody has scanned.
    limit = min(max(midway, model.limit(_GUARDED_ALPHA)), _MOST_REACH * farthest)
    return float(f"{np.clip(model.p_value(np.asarray(limit)), _LOWEST_ALPHA, USUAL_ALPHA):.2g}")


def _guard(model: Simca, own_residuals: Matrix, rival: Rival) -> tuple[Vector, Vector] | None:
    """A guard and the rival's cross-validated reach, unless it would stop too few of them."""
    residuals = model.plane.project(rival.values)[1]
    toward = _unit_reach(residuals.mean(axis=0))
    own = own_residuals @ toward
    # Judged by a direction that they helped to set, even scans of the same material seem apart.
    theirs = np.zeros(len(residuals))
    groups = rival.groups if np.ptp(rival.groups) else np.arange(len(residuals))
    for group in np.unique(groups) if len(residuals) > 1 else ():
        out = groups == group
        theirs[out] = residuals[out] @ _unit_reach(residuals[~out].mean(axis=0))
    if len(residuals) == 1 and model.distance(rival.values)[0] > model.held_out.max():
        theirs[0] = 1.0  # a lone scan cannot be left out, but this one is plainly no good scan
    if theirs.min() > own.max():
        limit = min(max(_HALF_WAY, own.max()), (own.max() + theirs.min()) / 2)
    else:
        limit = np.quantile(own, 0.975)
    limit = max(limit, 2 * np.sqrt(np.mean(own**2)))
    return (toward / limit, theirs / limit) if np.median(theirs) > limit > 0 else None


def _unit_reach(direction: Vector) -> Vector:
    """Scaled so that its product with the direction itself is 1."""
    return quotient(direction, direction @ direction)


def _neighbours(
    rivals: Sequence[Rival], distances: Sequence[Vector], reaches: Sequence[Vector], limit: float
) -> tuple[Neighbour, ...]:
    found = []
    for rival, distance, reach in zip(rivals, distances, reaches, strict=True):
        margins = np.maximum(np.sqrt(distance / limit), reach)
        found.append(Neighbour(rival.name, float(margins.min()), float(np.mean(margins <= 1))))
    return tuple(sorted(found, key=lambda neighbour: neighbour.margin))
