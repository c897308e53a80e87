"""Every verify method against every material: who passes, and how sure the error rates are."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import betaincinv

from assayd_models.arrays import Vector, quotient
from assayd_models.errors import Refusal
from assayd_models.identity.recipe import Study
from assayd_models.identity.rivals import Material, same_name
from assayd_models.identity.verify import VerifyMethod
from assayd_models.preprocessing.scaling import lengths

_FOLDS = 5
_FEWEST_IN_FOLD = 4


@dataclass(frozen=True)
class Rate:
    """A share of scans, with its exact 95% interval (Clopper and Pearson).

    The interval takes the scans to be independent. Repeat scans of one sample are not, and make
    it too narrow.
    """

    count: int
    total: int

    @property
    def value(self) -> float | None:
        return self.count / self.total if self.total else None

    @property
    def interval(self) -> tuple[float, float]:
        rest = self.total - self.count
        low = betaincinv(self.count, rest + 1, 0.025) if self.count else 0.0
        high = betaincinv(self.count + 1, rest, 0.975) if rest else 1.0
        return float(low), float(high)

    def __add__(self, other: Self) -> Self:
        return type(self)(self.count + other.count, self.total + other.total)


@dataclass(frozen=True)
class Cell:
    """One material's scans under one method. An invalid scan has NaN figures and does not pass."""

    material: str
    own: bool
    p_values: Vector
    hqis: Vector  # with the method's mean spectrum, after its preprocessing
    passed: int

    @property
    def errors(self) -> Rate:
        total = len(self.p_values)
        return Rate(total - self.passed if self.own else self.passed, total)


def challenge(method: VerifyMethod, materials: Sequence[Material]) -> list[Cell]:
    """With scans that the method was not trained on."""
    return [_cell(method, material) for material in materials]


def cross_validate(
    method: VerifyMethod, materials: Sequence[Material], untested: Sequence[Material] = ()
) -> list[Cell]:
    """With the training scans themselves, of which the method's own must be among `materials`.

    Each fold repeats the whole training without some groups of every material, so no scan helps
    to choose the range, preprocessing, limit or guard that judges it. `untested` materials, such
    as a library's, take part in training as they did at first.
    """
    own = next(one for one in materials if one.name == method.material)
    known = {neighbour.material for neighbour in method.boundary.neighbours}
    folds = min(_FOLDS, int(own.group_numbers.max()) + 1)
    if folds < 3:
        own = Material(own.name, own.spectra)
        materials = [own if one.name == own.name else one for one in materials]
        folds = _FOLDS
    cells: list[list[Cell]] = []
    for fold in range(folds):
        held = {one.name: one.group_numbers % folds == fold for one in materials}
        rest = {one.name: one.subset(np.flatnonzero(~held[one.name])) for one in materials}
        rivals = [one for one in [*rest.values(), *untested] if one.name in known and one.spectra]
        try:
            study = Study(rest[own.name], method.technique, rivals, method.recipe, _FEWEST_IN_FOLD)
        except Refusal as refusal:
            raise Refusal(f"{method.material} cannot be cross-validated: {refusal}") from refusal
        partial = VerifyMethod.from_study(study, method.limits)
        held_out = [one.subset(np.flatnonzero(held[one.name])) for one in materials]
        cells.append(challenge(partial, held_out))
    return [_pooled(parts) for parts in zip(*cells, strict=True)]


def _cell(method: VerifyMethod, material: Material) -> Cell:
    placed = method.window.place(material.spectra)
    sound = placed.sound
    p_values, hqis = np.full((2, len(sound)), np.nan)
    if sound.any():
        treated = method.pipeline.apply(method.window.axis, placed.values[sound])
        centre = method.boundary.model.plane.centre
        cosines = quotient(treated @ centre, lengths(treated) * np.linalg.norm(centre))
        p_values[sound], hqis[sound] = method.boundary.p_values(treated), 100 * cosines.clip(0) ** 2
    passed = sum(
        p_value >= method.alpha and all(limit.admits(p_value) for limit in method.limits)
        for p_value in p_values.tolist()
    )
    return Cell(material.name, same_name(material.name, method.material), p_values, hqis, passed)


def _pooled(parts: Sequence[Cell]) -> Cell:
    return Cell(
        parts[0].material,
        parts[0].own,
        np.concatenate([part.p_values for part in parts]),
        np.concatenate([part.hqis for part in parts]),
        sum(part.passed for part in parts),
    )
