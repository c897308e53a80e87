"""What suits each technique when the user does not say. Widths are in the technique's own unit."""

from dataclasses import dataclass

from assayd_models.preprocessing.savgol import SavitzkyGolay
from assayd_models.technique import Technique
from assayd_models.window import Window


@dataclass(frozen=True)
class Habits:
    smoothing: float  # about twice the width of a band, as a modest instrument shows it
    max_shift: float  # how far two instruments' axes may disagree


HABITS = {
    Technique.RAMAN: Habits(smoothing=21.0, max_shift=5.0),  # cm⁻¹
    Technique.FTIR: Habits(smoothing=21.0, max_shift=3.0),  # cm⁻¹
    Technique.NIR: Habits(smoothing=35.0, max_shift=2.0),  # nm
    Technique.XRPD: Habits(smoothing=0.4, max_shift=0.2),  # degrees 2θ
}


def smoother(window: Window, derivative: int, widening: float = 1.0) -> SavitzkyGolay:
    """A filter of the technique's usual width, however finely the window is sampled."""
    width = widening * HABITS[window.basis.technique].smoothing
    points = min(max(2 * round(width / window.step / 2) + 1, 5), 2001)
    return SavitzkyGolay(window=points, derivative=derivative)
