"""The other materials that a method must not pass."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from assayd_models.arrays import Indices, Matrix
from assayd_models.spectrum import Spectrum
from assayd_models.window import Window


@dataclass(frozen=True, eq=False)
class Material:
    """Scans of one material. Those of a group (a lot, day or operator) are left out together."""

    name: str
    spectra: Sequence[Spectrum]
    groups: Sequence[str] | None = None

    @cached_property
    def group_numbers(self) -> Indices:
        if self.groups is None:
            return np.arange(len(self.spectra))
        return np.unique(self.groups, return_inverse=True)[1]

    def subset(self, rows: Sequence[int] | Indices) -> Self:
        groups = None if self.groups is None else [self.groups[row] for row in rows]
        return type(self)(self.name, [self.spectra[row] for row in rows], groups)

    def without(self, rows: Sequence[int]) -> Self:
        return self.subset(np.setdiff1d(np.arange(len(self.spectra)), rows))


@dataclass(frozen=True)
class Rival:
    """A material's scans on a method's axis."""

    name: str
    values: Matrix
    groups: Indices

    @classmethod
    def placed(cls, material: Material, window: Window) -> Self | None:
        """None if the method could not judge any of its scans, as when their range is too short."""
        placed = window.place(material.spectra)
        sound = placed.sound
        if not sound.any():
            return None
        return cls(material.name, placed.values[sound], material.group_numbers[sound])


def same_name(one: str, other: str) -> bool:
    """`Lactose monohydrate` in a library is no rival to the method `lactose-monohydrate`."""
    return plain_name(one) == plain_name(other)


def plain_name(name: str) -> str:
    return name.casefold().translate({ord(c): None for c in " _-"})
