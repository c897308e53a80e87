"""What suits each technique when the user does not say. Widths are in the technique's own unit."""

from dataclasses import dataclass

from assayd_models.axes import Region, segments
from assayd_models.preprocessing import Pipeline
from assayd_models.preprocessing.baselines import HighPass
from assayd_models.preprocessing.savgol import SavitzkyGolay
from assayd_models.preprocessing.scaling import Compress, StandardNormalVariate
from assayd_models.technique import Technique
from assayd_models.window import Window


@dataclass(frozen=True)
class Habits:
    smoothing: float  # about twice the width of a band, as a modest instrument shows it
    max_shift: float  # how far two instruments' axes may disagree
    portable: Region | None = None  # what nearly every instrument covers well


HABITS = {
    Technique.RAMAN: Habits(smoothing=21.0, max_shift=5.0, portable=(400.0, 1800.0)),  # cm⁻¹
    Technique.FTIR: Habits(smoothing=21.0, max_shift=3.0, portable=(650.0, 3600.0)),  # cm⁻¹
    Technique.NIR: Habits(smoothing=35.0, max_shift=2.0),  # nm
    Technique.XRPD: Habits(smoothing=0.4, max_shift=0.2),  # degrees 2θ
}
_BACKGROUND_WIDTHS = 5  # of the smoothing window: anything broader is taken for background


def search_pipeline(window: Window) -> Pipeline:
    slope = _smoother(window, 1.0, derivative=1)
    return Pipeline((slope, _high_pass(slope), Compress()))


def verify_pipelines(window: Window) -> list[Pipeline]:
    """The candidates for a verify method, the most generally useful first."""
    sharp_slope = _smoother(window, 1.0, derivative=1)
    soft = _smoother(window, 2.0, derivative=0)
    slope = _scaled(sharp_slope, _high_pass(sharp_slope))
    curvature = _scaled(_smoother(window, 1.5, derivative=2))  # parts overlapping bands
    forgiving = [forgiving_pipeline(window), _scaled(soft, _high_pass(soft))]
    broad = _scaled(_smoother(window, 1.0, derivative=0))
    match window.basis.technique:
        case Technique.NIR:
            return [curvature, slope, *forgiving, broad]
        case Technique.FTIR:
            return [slope, curvature, *forgiving, broad]
    # In Raman and X-ray scans, what is broad is fluorescence or air scatter, and not the material.
    return [slope, curvature, *forgiving]


def forgiving_pipeline(window: Window) -> Pipeline:
    """Little moved by a shift, by resolution or by a background."""
    slope = _smoother(window, 2.0, derivative=1)
    return _scaled(slope, _high_pass(slope))


def _scaled(*steps: SavitzkyGolay | HighPass) -> Pipeline:
    return Pipeline((*steps, StandardNormalVariate()))


def _smoother(window: Window, widening: float, derivative: int) -> SavitzkyGolay:
    """A filter of the technique's usual width, however finely the window is sampled."""
    half = round(widening * HABITS[window.basis.technique].smoothing / window.step / 2)
    narrowest = min(part.stop - part.start for part in segments(window.axis))
    half = min(max(min(half, narrowest // 8), 2), 1000)
    return SavitzkyGolay(window=2 * half + 1, derivative=derivative)


def _high_pass(smoother: SavitzkyGolay) -> HighPass:
    return HighPass(window=_BACKGROUND_WIDTHS * smoother.window)
