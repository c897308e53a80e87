"""Training a verify method: what the user asked for, and the choices made for them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from assayd_models.arrays import Indices
from assayd_models.axes import Region
from assayd_models.codec import Record
from assayd_models.errors import Refusal
from assayd_models.identity import grooming
from assayd_models.identity.boundary import Boundary
from assayd_models.identity.defaults import forgiving_pipeline, verify_pipelines
from assayd_models.identity.rivals import Material, Rival, same_name
from assayd_models.identity.selection import choose_pipeline, treated
from assayd_models.preprocessing import Pipeline
from assayd_models.spectrum import Spectrum
from assayd_models.technique import Technique
from assayd_models.training import TrainingSet
from assayd_models.window import Window

FEWEST_SPECTRA = 6
ADVISED_SPECTRA = 20
_FEWEST_GROUPS = 3
_MOST_RIVALS = 40  # the rest lie farther off than these, and are passed over to save time
_THIN_MARGIN = 1.3
_MOST_NUMBERED = 10
_ODD = 6.0  # times the median held-out distance: worth a look, though not left out


class Recipe(Record, frozen=True):
    """The user's options. Whatever is empty is chosen in training."""

    groups: tuple[str, ...] | None = None
    regions: tuple[Region, ...] = ()
    pipeline: Pipeline | None = None
    alpha: float | None = None
    t2_alone: bool = False

    def __post_init__(self) -> None:
        if self.alpha is not None and not 0 < self.alpha < 1:
            raise Refusal(f"alpha is {self.alpha:g} and must lie between 0 and 1, such as 0.05.")


class Study:
    """The steps of training, in order. Only the training data informs any of them."""

    def __init__(
        self,
        material: Material,
        technique: Technique,
        others: Sequence[Material],
        recipe: Recipe,
        fewest: int = FEWEST_SPECTRA,
    ) -> None:
        self.material, self.recipe = material, recipe
        whole = Window.covering(material.spectra, technique)
        regions = recipe.regions or grooming.portable_regions(material.spectra, whole)
        self.window = Window.covering(material.spectra, technique, regions)
        self._sound = TrainingSet.screened(self.window, material.spectra, fewest)
        self.values = self._sound.values
        rivals = self._choose_range(self._rivals(others))
        self._choose_scans()
        self.reference = self._mean_over(whole)

        axis, groups, candidates = self.window.axis, self._groups(), verify_pipelines(self.window)
        chosen = recipe.pipeline or choose_pipeline(candidates, axis, self.values, groups, rivals)
        self.pipeline = chosen.fit(axis, self.values)
        self.treated = self.pipeline.apply(axis, self.values)
        if recipe.t2_alone:
            self.boundary = Boundary.fit_t2_alone(self.treated, recipe.alpha)
        else:
            rivals = treated(rivals, self.pipeline, axis)
            self.boundary = Boundary.fit(self.treated, groups, rivals, recipe.alpha)
        held_out = self.boundary.model.held_out
        self._odd = self._kept[held_out > _ODD * np.median(held_out)]
        self.left_out = tuple(np.setdiff1d(range(len(material.spectra)), self._kept).tolist())
        self.outliers = tuple(sorted(int(row) + 1 for row in [*self._dropped, *self._odd]))

    def _choose_scans(self) -> None:
        belonging = grooming.belonging(self.window, self.values)
        self._kept, self._dropped = self._sound.kept[belonging], self._sound.kept[~belonging]
        self.values = self.values[belonging]

    def _mean_over(self, whole: Window) -> Spectrum:
        labels = {"material": self.material.name}
        placed = whole.place([self.material.spectra[row] for row in self._kept])
        if placed.sound.all():
            return whole.spectrum(placed.values.mean(axis=0), labels)
        return self.window.spectrum(self.values.mean(axis=0), labels)

    def _choose_range(self, rivals: list[Rival]) -> list[Rival]:
        if self.recipe.regions:
            return rivals
        part = grooming.quiet_part(self.window, self.values, [rival.values for rival in rivals])
        self.window = Window(self.window.basis, self.window.axis[part])
        self.values = self.values[:, part]
        return [replace(rival, values=rival.values[:, part]) for rival in rivals]

    def _groups(self) -> Indices:
        numbers = np.unique(self.material.group_numbers[self._kept], return_inverse=True)[1]
        sizes = np.bincount(numbers)
        self._too_few_groups = len(sizes) < _FEWEST_GROUPS or len(numbers) - sizes.max() < 3
        return np.arange(len(numbers)) if self._too_few_groups else numbers

    def _rivals(self, others: Sequence[Material]) -> list[Rival]:
        others = [other for other in others if not same_name(other.name, self.material.name)]
        if len(others) > _MOST_RIVALS:
            firsts = self.window.place([other.spectra[0] for other in others]).values
            rows = np.vstack([self.values.mean(axis=0), np.nan_to_num(firsts)])
            own, *theirs = forgiving_pipeline(self.window).apply(self.window.axis, rows)
            others = [others[i] for i in np.argsort(-(np.array(theirs) @ own))[:_MOST_RIVALS]]
        return [rival for other in others if (rival := Rival.placed(other, self.window))]

    def warnings(self) -> Iterator[str]:
        yield from self._sound.warnings
        if self._dropped.size:
            yield (
                f"Training {_numbered(self._dropped)} grossly unlike the rest, and left out. "
                "Check for a wrong sample or a bad scan."
            )
        if self._odd.size:
            yield f"Training {_numbered(self._odd)} an outlier, which widens the limits."
        if len(self.material.spectra) < ADVISED_SPECTRA or len(self._kept) < ADVISED_SPECTRA - 2:
            yield f"Only {len(self._kept)} training spectra: {ADVISED_SPECTRA} are advised."
        if self._too_few_groups:
            yield (
                f"With fewer than {_FEWEST_GROUPS} groups, the limits cannot allow for the "
                "differences between them. Expect more good scans from a new group to fail."
            )
        if self.recipe.t2_alone:
            yield (
                "T² alone is blind to whatever the training scans did not vary in, so it passes "
                "some wrong materials. Do not use this method to release material."
            )
        for neighbour in self.boundary.neighbours:
            if neighbour.passed:
                yield (
                    f"This method cannot tell {self.material.name} from {neighbour.material}: "
                    f"{neighbour.passed:.0%} of that material's scans would pass. Use another "
                    "test to part them."
                )
            elif neighbour.margin < _THIN_MARGIN:
                yield (
                    f"This method can hardly tell {self.material.name} from {neighbour.material}, "
                    f"which lies at only {neighbour.margin:.2f} times the limit. Challenge it with "
                    "more scans, using assayd validate."
                )


def _numbered(rows: Indices) -> str:
    numbers = ", ".join(str(row + 1) for row in rows[:_MOST_NUMBERED])
    numbers += f" and {len(rows) - _MOST_NUMBERED} more" * (len(rows) > _MOST_NUMBERED)
    return f"spectrum {numbers} is" if len(rows) == 1 else f"spectra {numbers} are each"
