"""Verification: is this scan of the material that the method was trained on?"""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from assayd_models.arrays import Matrix, Vector
from assayd_models.errors import Refusal
from assayd_models.identity.simca import Simca
from assayd_models.method import NO_OPTIONS, Method, Options
from assayd_models.outcome import Limit, Outcome, Verdict, require_known
from assayd_models.preprocessing import Pipeline
from assayd_models.spectrum import Measurement, Spectrum
from assayd_models.technique import Technique
from assayd_models.training import TrainingSet
from assayd_models.window import Region, Window

FEWEST_SPECTRA = 6
ADVISED_SPECTRA = 20
USUAL_ALPHA = 0.05


class VerifyMethod(Method, frozen=True, kw_only=True):
    kind = "verify"
    action = "verify"

    material: str
    window: Window
    pipeline: Pipeline
    model: Simca
    alpha: float
    mean_spectrum: Vector  # before preprocessing

    @classmethod
    def fit(
        cls,
        material: str,
        spectra: Sequence[Spectrum],
        technique: Technique,
        *,
        groups: Sequence[str] | None = None,
        regions: Sequence[Region] = (),
        pipeline: Pipeline | None = None,
        alpha: float | None = None,
        limits: Sequence[Limit] = (),
        t2_alone: bool = False,
    ) -> Self:
        if alpha is not None and not 0 < alpha < 1:
            raise Refusal(f"alpha is {alpha:g} and must lie between 0 and 1, such as 0.05.")
        require_known(limits, ["p_value"])
        window = Window.covering(spectra, technique, regions)
        training = TrainingSet.screened(window, spectra, FEWEST_SPECTRA)
        pipeline = pipeline or Pipeline.parse("savgol:window=11:derivative=1,snv")
        pipeline = pipeline.fit(window.axis, training.values)
        values = pipeline.apply(window.axis, training.values)
        names = training.kept if groups is None else np.array(groups)[training.kept]
        numbers = np.unique(names, return_inverse=True)[1]
        warnings = training.warnings
        if len(values) < ADVISED_SPECTRA:
            warnings += (f"Only {len(values)} training spectra: {ADVISED_SPECTRA} are advised.",)
        if t2_alone:
            warnings += (
                "T² alone is blind to whatever the training scans did not vary in, so it passes "
                "some wrong materials. Do not use this method to release material.",
            )
        return cls(
            technique=technique,
            limits=tuple(limits),
            warnings=warnings,
            material=material,
            window=window,
            pipeline=pipeline,
            model=Simca.fit_t2_alone(values) if t2_alone else Simca.fit(values, numbers),
            alpha=alpha or USUAL_ALPHA,
            mean_spectrum=training.values.mean(axis=0),
        )

    def apply(
        self, measurements: Sequence[Measurement], options: Options = NO_OPTIONS
    ) -> list[Outcome]:
        blank = Outcome.invalid("", p_value=None, alpha=self.alpha)
        return self.window.place(measurements).judged(self._judge, blank)

    def _judge(self, values: Matrix) -> list[Outcome]:
        distances = self.model.distance(self.pipeline.apply(self.window.axis, values))
        outcomes = []
        for p in self.model.p_value(distances).tolist():
            verdict = Verdict.PASS if p >= self.alpha else Verdict.FAIL
            word = "matches" if p >= self.alpha else "does not match"
            outcome = Outcome(
                verdict, f"{word} {self.material}", {"p_value": p, "alpha": self.alpha}
            )
            outcomes.append(outcome.held_to(self.limits, {"p_value": p}))
        return outcomes

    def summary(self) -> dict[str, Any]:
        return {
            "alpha": self.alpha,
            "n_spectra": len(self.model.held_out),
            "rank": self.model.plane.rank,
            "preprocess": str(self.pipeline),
            "regions": self.window.regions,
        }

    def references(self) -> list[Spectrum]:
        return [
            Spectrum(
                axis=self.window.axis,
                values=self.mean_spectrum,
                technique=self.technique,
                labels={"material": self.material},
            )
        ]
