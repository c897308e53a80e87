"""Correcting an instrument's axis from where it saw a standard's bands."""

from collections.abc import Sequence
from typing import Self, TypeVar

import numpy as np

from assayd_models.codec import Record
from assayd_models.errors import Refusal
from assayd_models.spectrum import Signal

S = TypeVar("S", bound=Signal)

_FEWEST_FOR_A_SLOPE = 3


class AxisCorrection(Record, frozen=True):
    """What to add to the axis: a line between two positions, held level beyond them."""

    positions: tuple[float, float]
    offsets: tuple[float, float]
    residual: float  # the largest error left at any of the standard's bands
    x_unit: str

    @classmethod
    def fit(
        cls, found: Sequence[float], expected: Sequence[float], tolerance: float, x_unit: str
    ) -> Self:
        """Refuses if the bands disagree by more than `tolerance` even once corrected."""
        seen, errors = np.array(found), np.subtract(expected, found)
        line = np.polyfit(seen, errors, 1 if len(seen) >= _FEWEST_FOR_A_SLOPE else 0)
        residual = float(np.abs(errors - np.polyval(line, seen)).max())
        if residual > tolerance:
            raise Refusal(
                f"a shift and a stretch still leave a band {residual:.2g} {x_unit} out. Check "
                "that the sample is the standard, or have the instrument recalibrated."
            )
        ends = float(seen.min()), float(seen.max())
        low, high = np.polyval(line, ends).tolist()
        return cls(ends, (low, high), residual, x_unit)

    def apply(self, signal: S) -> S:
        if signal.x_unit not in (None, self.x_unit):
            raise Refusal(f"the instrument's correction is in {self.x_unit}, not {signal.x_unit}")
        return signal.replace(
            axis=signal.axis + np.interp(signal.axis, self.positions, self.offsets)
        )
