"""Verification: is this scan of the material that the method was trained on?"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import msgspec
import numpy as np

from assayd_models.arrays import Matrix, Vector
from assayd_models.axes import Region
from assayd_models.identity.boundary import Boundary
from assayd_models.identity.portrait import Portrait, blamed_regions
from assayd_models.identity.recipe import Recipe, Study
from assayd_models.identity.rivals import Material
from assayd_models.method import NO_OPTIONS, Method, Options, Overlay
from assayd_models.outcome import Limit, Outcome, Verdict, require_known
from assayd_models.preprocessing import Pipeline
from assayd_models.spectrum import Measurement, Spectrum
from assayd_models.technique import Technique
from assayd_models.window import Window


class VerifyMethod(Method, frozen=True, kw_only=True):
    kind = "verify"
    action = "verify"

    material: str
    recipe: Recipe
    window: Window
    pipeline: Pipeline
    boundary: Boundary
    variance: Vector  # of the preprocessed training scans, point by point
    portrait: Portrait
    reference: Spectrum  # their mean, over all the range that they share
    outliers: tuple[int, ...]  # training spectra unlike the rest, counted from 1
    left_out: tuple[int, ...]  # those that were not used, counted from 0

    @classmethod
    def fit(
        cls,
        material: str,
        spectra: Sequence[Spectrum],
        technique: Technique,
        *,
        groups: Sequence[str] | None = None,
        others: Sequence[Material] = (),
        regions: Sequence[Region] = (),
        pipeline: Pipeline | None = None,
        alpha: float | None = None,
        limits: Sequence[Limit] = (),
        t2_alone: bool = False,
    ) -> Self:
        """Whichever of `regions`, `pipeline` and `alpha` are not given are chosen here.

        `groups` names each spectrum's lot, day or operator. `others` are what it must not pass.
        """
        require_known(limits, ["p_value"])
        named = None if groups is None else tuple(groups)
        recipe = Recipe(named, tuple(regions), pipeline, alpha, t2_alone)
        study = Study(Material(material, spectra, groups), technique, others, recipe)
        return cls.from_study(study, limits)

    @classmethod
    def from_study(cls, study: Study, limits: Sequence[Limit]) -> Self:
        return cls(
            technique=study.window.basis.technique,
            limits=tuple(limits),
            warnings=tuple(study.warnings()),
            material=study.material.name,
            recipe=study.recipe,
            window=study.window,
            pipeline=study.pipeline,
            boundary=study.boundary,
            variance=study.treated.var(axis=0, ddof=1),
            portrait=Portrait.fit(study.window.axis, study.values),
            reference=study.reference,
            outliers=study.outliers,
            left_out=study.left_out,
        )

    def refit(self, spectra: Sequence[Spectrum], others: Sequence[Material]) -> Self:
        """Train again on the same spectra and options, knowing of other materials."""
        options = msgspec.structs.asdict(self.recipe)
        return self.fit(
            self.material, spectra, self.technique, others=others, limits=self.limits, **options
        )

    @property
    def alpha(self) -> float:
        return self.boundary.alpha

    def apply(
        self, measurements: Sequence[Measurement], options: Options = NO_OPTIONS
    ) -> list[Outcome]:
        blank = Outcome.invalid("", p_value=None, alpha=self.alpha)
        outcomes = self.window.place(measurements).judged(self._judge, blank)
        return list(map(self._with_hint, outcomes, measurements))

    def _with_hint(self, outcome: Outcome, scan: Measurement) -> Outcome:
        """It stays a fail, since another material can have that shape too."""
        if outcome.verdict is Verdict.FAIL and self.window.basis.may_misread(scan, self.reference):
            hint = "The scan states no unit and looks like transmittance: if it is, give --y-unit"
            return msgspec.structs.replace(outcome, reason=f"{outcome.reason}. {hint}")
        return outcome

    def _judge(self, values: Matrix) -> list[Outcome]:
        treated = self.pipeline.apply(self.window.axis, values)
        outcomes = []
        for scan, p_value in zip(treated, self.boundary.p_values(treated).tolist(), strict=True):
            figures: dict[str, Any] = {"p_value": p_value, "alpha": self.alpha}
            if p_value >= self.alpha:
                outcome = Outcome(Verdict.PASS, self._pass_reason, figures)
            else:
                figures["regions"] = regions = self._blame(scan)
                outcome = Outcome(Verdict.FAIL, self._fail_reason(regions), figures)
            outcomes.append(outcome.held_to(self.limits, figures) if self.limits else outcome)
        return outcomes

    @cached_property
    def confusable(self) -> list[str]:
        """The known materials of which some scans would pass."""
        return [neighbour.material for neighbour in self.boundary.neighbours if neighbour.passed]

    @cached_property
    def _pass_reason(self) -> str:
        caveat = f", but this method cannot tell it from {' or '.join(self.confusable)}"
        return f"matches {self.material}{caveat if self.confusable else ''}"

    def _fail_reason(self, regions: Sequence[Region]) -> str:
        digits = 0 if self.window.step > 0.5 else 1
        places = ", ".join(f"{low:.{digits}f}–{high:.{digits}f}" for low, high in regions)
        where = f", above all at {places} {self.window.basis.x_unit}" if regions else ""
        return f"differs from {self.material}{where}"

    def _blame(self, treated: Vector) -> list[Region]:
        axis = self.pipeline.output_axis(self.window.axis)
        return blamed_regions(axis, treated - self.boundary.model.plane.centre, self.variance)

    def overlay(self, measurement: Measurement) -> Overlay | None:
        values = self.window.place([measurement]).values
        if np.isnan(values[0, 0]):
            return None
        axis = self.window.axis
        return Overlay(
            axis,
            {"Scan": self.portrait.matched(axis, values[0]), self.material: self.portrait.mean},
            x_label=self.window.axis_label,
            y_label="Signal, matched for brightness",
            band=self.portrait.band,
            regions=self._judge(values)[0].figures.get("regions", []),
        )

    def summary(self) -> dict[str, Any]:
        nearest = next(iter(self.boundary.neighbours), None)
        return {
            "alpha": self.alpha,
            "n_spectra": len(self.boundary.model.held_out),
            "rank": self.boundary.model.plane.rank,
            "preprocess": str(self.pipeline),
            "regions": self.window.regions,
            "outliers": self.outliers,
            "nearest": nearest.material if nearest else None,
            "margin": nearest.margin if nearest else None,
            "confusable": self.confusable,
        }

    def references(self) -> list[Spectrum]:
        return [self.reference]
