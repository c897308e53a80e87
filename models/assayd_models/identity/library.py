"""Identification: which of the known spectra is this scan most like?"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self, TypedDict

import numpy as np

from assayd_models.arrays import Matrix, Vector
from assayd_models.errors import Refusal
from assayd_models.identity.defaults import HABITS, search_pipeline
from assayd_models.identity.hqi import Index
from assayd_models.method import NO_OPTIONS, Method, Options
from assayd_models.outcome import Limit, Outcome, Verdict, require_known
from assayd_models.preprocessing import Pipeline
from assayd_models.screening import NOISE
from assayd_models.spectrum import Measurement, Spectrum
from assayd_models.technique import Technique
from assayd_models.window import FEWEST_POINTS, Region, Window, as_spectrum, extent

USUAL_MIN_HQI = 95.0
USUAL_TOP = 5
_BATCH = 2000  # spectra preprocessed at a time, which bounds the memory that building takes


class Hit(TypedDict):
    material: str
    hqi: float


class Library(Method, frozen=True, kw_only=True):
    kind = "library"
    action = "identify"

    materials: tuple[str, ...]  # one for each entry; a material may have several
    window: Window
    pipeline: Pipeline
    index: Index
    min_hqi: float
    max_shift: float

    @classmethod
    def fit(
        cls,
        materials: Sequence[str],
        spectra: Sequence[Spectrum],
        technique: Technique,
        *,
        regions: Sequence[Region] = (),
        pipeline: Pipeline | None = None,
        min_hqi: float = USUAL_MIN_HQI,
        max_shift: float | None = None,
        limits: Sequence[Limit] = (),
    ) -> Self:
        """An empty `pipeline` gives the bare formula, with no search over shifts."""
        if not 0 < min_hqi <= 100:
            raise Refusal(f"--min-hqi is {min_hqi:g} and must lie between 0 and 100, such as 95.")
        require_known(limits, ["hqi"])
        window = Window.spanning(spectra, technique, regions)
        pipeline = pipeline or search_pipeline(window)
        if max_shift is None:
            max_shift = HABITS[technique].max_shift if pipeline.steps else 0.0
        sample = window.place(spectra[:_BATCH])
        if sample.sound.any():
            pipeline = pipeline.fit(window.axis, sample.values[sample.sound])
        index, problems = _index(window, pipeline, spectra)
        warnings = tuple(
            f"'{materials[row]}' was left out: {why}." for row, why in problems.items()
        )
        if index is None:
            raise Refusal(f"none of the spectra can be used. {warnings[0]}")
        return cls(
            technique=technique,
            limits=tuple(limits),
            warnings=warnings,
            materials=tuple(name for row, name in enumerate(materials) if row not in problems),
            window=window,
            pipeline=pipeline,
            index=index,
            min_hqi=min_hqi,
            max_shift=max_shift,
        )

    def apply(
        self, measurements: Sequence[Measurement], options: Options = NO_OPTIONS
    ) -> list[Outcome]:
        """The option `top` is how many materials to list."""
        return [self._identify(scan, options.get("top", USUAL_TOP)) for scan in measurements]

    def _identify(self, measurement: Measurement, top: int) -> Outcome:
        try:
            scan, span, problem = self.prepare(measurement)
        except Refusal as refusal:
            return Outcome.invalid(str(refusal), hits=[])
        hits = self.hits(scan, span, top)
        material, hqi = hits[0]["material"], hits[0]["hqi"]
        if hqi >= self.min_hqi:
            verdict, reason = Verdict.PASS, f"matches {material}"
        else:
            verdict = Verdict.FAIL
            reason = f"no match: the nearest is {material}, at HQI {hqi:.1f} of {self.min_hqi:g}"
        outcome = Outcome(verdict, reason, {"hits": hits}).held_to(self.limits, {"hqi": hqi})
        return outcome.invalidated(problem) if problem else outcome

    def prepare(self, measurement: Measurement) -> tuple[Vector, slice, str | None]:
        """The scan as the index wants it, its span there, and why it cannot be judged, if so."""
        spectrum = self.window.basis.express(as_spectrum(measurement))
        low, high = extent(spectrum)
        part = self.window.between(low, high)
        if part is not None:
            placed = part.place([spectrum])
            if np.isnan(placed.values[0, 0]):
                raise Refusal(str(placed.problems[0]))
            scans, span = _preprocess(self.pipeline, part, placed.values, self.index.axis)
            if self.index.overlaps(span):
                return scans[0], span, placed.problems[0]
        raise Refusal(
            f"wrong range: the scan covers {low:g} to {high:g}, too little of the library's "
            f"{self.window.axis[0]:g} to {self.window.axis[-1]:g} {self.window.basis.x_unit}"
        )

    def hits(self, scan: Vector, span: slice, top: int) -> list[Hit]:
        """The best `top` materials, each with the HQI of its best entry."""
        rows, scores = self.index.search(scan, span, top * self._most_entries, self.max_shift)
        best: dict[str, float] = {}
        for row, score in zip(rows.tolist(), scores.tolist(), strict=True):
            best.setdefault(self.materials[row], score)
        return [Hit(material=name, hqi=hqi) for name, hqi in list(best.items())[:top]]

    @cached_property
    def _most_entries(self) -> int:
        """That any one material has."""
        return int(np.unique(self.materials, return_counts=True)[1].max())

    def summary(self) -> dict[str, Any]:
        return {
            "n_spectra": len(self.materials),
            "n_materials": len(set(self.materials)),
            "min_hqi": self.min_hqi,
            "max_shift": self.max_shift,
            "preprocess": str(self.pipeline),
            "regions": self.window.regions,
        }


def _index(
    window: Window, pipeline: Pipeline, spectra: Sequence[Spectrum]
) -> tuple[Index | None, dict[int, str]]:
    """An index of the usable spectra, each on its own range, and what ails the others."""
    axis = pipeline.output_axis(window.axis)
    entries = np.zeros((len(spectra), axis.size), dtype=np.float32)
    spans = np.zeros((len(spectra), 2), dtype=np.int64)
    problems: dict[int, str] = {}
    by_range: dict[Region, list[int]] = {}
    for row, spectrum in enumerate(spectra):
        try:
            by_range.setdefault(extent(window.basis.express(spectrum)), []).append(row)
        except Refusal as refusal:
            problems[row] = str(refusal)
    for (low, high), rows in by_range.items():
        if (part := window.between(low, high)) is None:
            problems |= dict.fromkeys(rows, f"it has under {FEWEST_POINTS} points in the range")
            continue
        for start in range(0, len(rows), _BATCH):
            batch = rows[start : start + _BATCH]
            placed = part.place([spectra[row] for row in batch])
            # A noisy entry can match nothing, so it does no harm and is the user's to keep.
            found = zip(batch, placed.problems, strict=True)
            problems |= {row: why for row, why in found if why and why != NOISE}
            entries[batch], span = _preprocess(pipeline, part, np.nan_to_num(placed.values), axis)
            spans[batch] = span.start, span.stop
    kept = np.setdiff1d(np.arange(len(spectra)), list(problems))
    return (Index.build(axis, entries[kept], spans[kept]) if kept.size else None), problems


def _preprocess(
    pipeline: Pipeline, part: Window, values: Matrix, axis: Vector
) -> tuple[Matrix, slice]:
    """Preprocess spectra that cover part of a library, and pad them with zeros to its axis."""
    covered = pipeline.output_axis(part.axis)
    if covered.size < FEWEST_POINTS:
        raise Refusal("wrong range: the scan has too little in common with the library")
    start, stop = axis.searchsorted(covered[0], "left"), axis.searchsorted(covered[-1], "right")
    span = slice(int(start), int(stop))
    done = pipeline.apply(part.axis, values)
    padded = np.zeros((len(values), axis.size))
    same = np.array_equal(covered, axis[span])
    padded[:, span] = done if same else [np.interp(axis[span], covered, row) for row in done]
    return padded, span
