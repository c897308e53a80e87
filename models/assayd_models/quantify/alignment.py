"""Moving a scan along its axis until its peaks lie on those of the references."""

from dataclasses import dataclass

import numpy as np

from assayd_models.arrays import Matrix, Vector
from assayd_models.nnls import nnls_normal
from assayd_models.preprocessing.step import by_segment
from assayd_models.quantify.background import smooth

# A sample's height alone moves a pattern by up to 0.2°, and the reference has a height too.
XRAY_REACH_DEG = 0.4
XRAY_BLUR_DEG = 0.15

_BACKGROUND_BLURS = 10  # what is this much broader than the blur says nothing of position
_REFINEMENTS = 3
_STRETCH_DAMPING = 1e-3  # holds the stretch still when all the peaks are in one place


@dataclass(frozen=True)
class Shift:
    """How far a scan's peaks lie above their places.

    A zero error moves all alike and a height error goes as cos θ, so the shift may have a slope.
    """

    middle: float = 0.0
    stretch: float = 0.0  # the further shift at the top of the axis

    def undo(self, axis: Vector, values: Vector) -> Vector:
        return moved(axis, values, self.middle + self.stretch * ramp(axis))


def ramp(axis: Vector) -> Vector:
    """From −1 at the bottom of the axis to 1 at its top."""
    return 2 * (axis - axis[0]) / np.ptp(axis) - 1


def moved(axis: Vector, values: Vector, by: Vector | float) -> Vector:
    """The values found `by` higher up the axis. Cubic, since straight lines would blunt peaks."""

    def read(part: Vector, rows: Matrix) -> Matrix:
        row, wanted = rows
        place = np.interp(wanted, part, np.arange(part.size))
        below = place.astype(int)
        t = place - below
        a, b, c, d = np.pad(row, (1, 2), mode="edge")[below + np.arange(4)[:, None]]
        cubic = c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a))
        return (b + 0.5 * t * cubic)[None]

    return by_segment(read, axis, np.array([values, axis + by]))[0]


class Aligner:
    """Aligns scans with whichever mixture of the references is most like each."""

    def __init__(
        self,
        axis: Vector,
        references: Matrix,
        reach: float = XRAY_REACH_DEG,
        blur: float = XRAY_BLUR_DEG,
    ) -> None:
        self._axis, self._reach = axis, reach
        self._blur = max(blur, 2 * float(np.median(np.diff(axis))))
        self._references = self._peaks(references)
        self._gram = self._references @ self._references.T

    def aligned(self, values: Matrix) -> Matrix:
        return np.array([self.shift(row).undo(self._axis, row) for row in values])

    def shift(self, values: Vector) -> Shift:
        peaks = self._peaks(values)
        found = np.array([self._search(peaks), 0.0])
        for _ in range(_REFINEMENTS):
            step = self._step(Shift(*found).undo(self._axis, peaks))
            found += np.clip(step, -self._blur / 2, self._blur / 2)
        return Shift(*np.clip(found, -self._reach, self._reach).tolist())

    def _peaks(self, values: Matrix) -> Matrix:
        blurred = smooth(self._axis, values, self._blur)
        return blurred - smooth(self._axis, values, _BACKGROUND_BLURS * self._blur)

    def _search(self, peaks: Vector) -> float:
        steps = int(np.ceil(3 * self._reach / self._blur))
        trials = np.linspace(-self._reach, self._reach, 2 * steps + 1)
        trials = trials[np.argsort(np.abs(trials))]  # a tie goes to the least
        shifted = np.array([np.interp(self._axis + by, self._axis, peaks) for by in trials])
        products = shifted @ self._references.T
        explained = np.einsum("ij,ij->i", nnls_normal(self._gram, products), products)
        return float(trials[explained.argmax()])

    def _step(self, peaks: Vector) -> Vector:
        """One Gauss–Newton step in the shift and its stretch."""
        amounts = nnls_normal(self._gram, (self._references @ peaks)[None])[0]
        expected = amounts @ self._references
        slope = np.gradient(expected, self._axis)
        if not slope.any():
            return np.zeros(2)
        terms = np.array([slope, slope * ramp(self._axis)])
        normal = terms @ terms.T + np.diag([0, _STRETCH_DAMPING * slope @ slope])
        return np.linalg.solve(normal, terms @ (expected - peaks))


def aligned_together(axis: Vector, values: Matrix) -> Matrix:
    """X-ray patterns of like samples, each moved to the place that they have on average."""
    aligner = Aligner(axis, values[:1])
    shifts = np.array([(s.middle, s.stretch) for s in map(aligner.shift, values)])
    shifts -= shifts.mean(axis=0)
    return np.array([Shift(*by).undo(axis, row) for by, row in zip(shifts, values, strict=True)])
